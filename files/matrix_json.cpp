#include "files/matrix_json.hpp"

#include <nlohmann/json.hpp>

namespace dualis::file {

Json vector_to_json(const Vector& vector) { return std::vector<double>(vector.begin(), vector.end()); }

Json matrix_to_json(const Matrix& matrix) {
  Json rows = Json::array();
  for (Index i = 0; i < matrix.rows(); ++i) rows.push_back(vector_to_json(matrix.row(i)));
  return rows;
}

Matrix to_matrix(const JsonMatrix& matrix) {
  return Matrix::Map(matrix.values.data(), static_cast<Index>(matrix.cols), static_cast<Index>(matrix.rows))
      .transpose();
}

}  // namespace dualis::file

#pragma once

#include "dualis/offline/matrix.hpp"
#include "support/json_text.hpp"

namespace dualis::file {

/// A list of rows.
Json matrix_to_json(const Matrix& matrix);

/// A flat list.
Json vector_to_json(const Vector& vector);

/// The matrix that `JsonField::matrix` read.
Matrix to_matrix(const JsonMatrix& matrix);

}  // namespace dualis::file

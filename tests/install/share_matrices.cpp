#include <Eigen/Cholesky>
#include <dualis/offline/design.hpp>
#include <dualis/offline/model_file.hpp>

Eigen::VectorXd prebuilt_ramp(Eigen::Index size);

// Each side resizes and frees matrices that another has made.
int main() {
  dualis::Model model = dualis::read_model("model.json");
  Eigen::MatrixXd& gram = model.region->gram;
  const Eigen::MatrixXd root = gram.llt().matrixL();
  gram.conservativeResize(40, 40);
  gram = root * root.transpose();
  const dualis::Design design = dualis::design(model, dualis::diagonal_weights({1, 1}, {100, 100}));
#ifdef WITH_PREBUILT
  if (prebuilt_ramp(9).size() != 9) return 1;
#endif
  return design.status == dualis::Status::certified ? 0 : 1;
}

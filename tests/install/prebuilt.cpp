#include <Eigen/Core>

// Stands for a library that was built without any knowledge of dualis.
Eigen::VectorXd prebuilt_ramp(Eigen::Index size) { return Eigen::VectorXd::LinSpaced(size, 0, 1); }

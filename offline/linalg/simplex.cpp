// The worst point is reflected through the centre of the others, further if that is the best so far and less far if it
// is no better. If that fails too, all move halfway to the best.
#include "offline/linalg/simplex.hpp"

#include <algorithm>
#include <vector>

namespace dualis {
namespace {

struct Vertex {
  Vector at;
  double merit;
};

}  // namespace

void simplex_search(const std::function<double(const Vector&)>& merit, const Vector& start, double step,
                    double tolerance, int most_calls) {
  const Index n = start.size();
  const auto visit = [&](const Vector& at) {
    --most_calls;
    return Vertex{at, merit(at)};
  };
  std::vector<Vertex> simplex{visit(start)};
  for (Index i = 0; i < n; ++i) simplex.push_back(visit(start + step * Vector::Unit(n, i)));

  while (most_calls > 0) {
    std::ranges::stable_sort(simplex, {}, &Vertex::merit);
    const Vertex best = simplex.front();
    Vertex& worst = simplex.back();
    Vector centre = -worst.at;
    double size = 0;
    for (const Vertex& vertex : simplex) {
      centre += vertex.at;
      size = std::max(size, (vertex.at - best.at).lpNorm<Eigen::Infinity>());
    }
    if (size <= tolerance) return;
    centre /= static_cast<double>(n);
    const Vector away = centre - worst.at;

    const Vertex reflected = visit(centre + away);
    if (reflected.merit < best.merit) {
      const Vertex expanded = visit(centre + 2 * away);
      worst = expanded.merit < reflected.merit ? expanded : reflected;
    } else if (reflected.merit < simplex[simplex.size() - 2].merit) {
      worst = reflected;
    } else if (const Vertex contracted = visit(centre + (reflected.merit < worst.merit ? 0.5 : -0.5) * away);
               contracted.merit < std::min(reflected.merit, worst.merit)) {
      worst = contracted;
    } else {
      for (std::size_t i = 1; i < simplex.size(); ++i) simplex[i] = visit((best.at + simplex[i].at) / 2);
    }
  }
}

}  // namespace dualis

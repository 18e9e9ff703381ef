// The shapes, fields and negative binomial of smooth_rates, without its loadings, for TMB. The whole map's
// table has a flat prior.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(cases);       // area x column
  DATA_MATRIX(log_people);  // area x column
  DATA_MATRIX(shapes);      // shape x column
  DATA_IMATRIX(places);     // shape x part: the place of its standard deviation
  DATA_VECTOR(penalties);   // the rates of their exponential priors; the cells' comes last
  DATA_SPARSE_MATRIX(structure);
  PARAMETER_VECTOR(log_sd);
  PARAMETER_VECTOR(whole_map);
  PARAMETER_MATRIX(spatial);  // area x shape
  PARAMETER_MATRIX(effects);  // area x shape: the spatial part plus the unstructured one

  vector<Type> sd = exp(log_sd);
  Type cost = (penalties * sd - log_sd).sum(), areas = cases.rows();
  for (int k = 0; k < shapes.rows(); k++) {
    vector<Type> field = spatial.col(k), rest = effects.col(k) - spatial.col(k), pull = structure * field;
    Type smooth = sd(places(k, 0)), rough = sd(places(k, 1));
    cost += (field * pull).sum() / (2 * smooth * smooth) + (rest * rest).sum() / (2 * rough * rough);
    cost += areas * log(smooth * rough);
  }
  matrix<Type> local = effects * shapes;
  Type theta = exp(-2 * log_sd(log_sd.size() - 1));
  for (int i = 0; i < cases.rows(); i++) {
    for (int j = 0; j < cases.cols(); j++) {
      Type log_mean = log_people(i, j) + whole_map(j) + local(i, j), y = cases(i, j);
      cost -= lgamma(y + theta) + y * log_mean - (y + theta) * log(theta + exp(log_mean));
    }
  }
  return cost - Type(cases.size()) * (theta * log(theta) - lgamma(theta));
}

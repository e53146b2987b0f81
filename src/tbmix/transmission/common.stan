// The functions and data that the three programs share.
// The sampler joins this file to one of them; #include is unreliable on paths with spaces.
functions {
  // One sex's prevalence under a steady force of infection x is
  // x (k[1] + k[2] x) / (k[3] + k[4] x + k[5] x^2). This returns k.
  array[] real response(real mu, real mu_t, real gamma, real kappa, real psi, real theta,
                        real tau, real epsilon, real nu, real omega, real delta) {
    real treated = delta / (mu + tau);
    real recovered = treated * theta * tau / (mu + omega);
    real leaving = mu + mu_t + gamma + delta - omega * recovered;
    real early = mu + kappa + epsilon;
    real ever_ill = 1 + treated + recovered;
    real n0 = epsilon * (mu + nu) + nu * kappa;
    real n1 = epsilon * psi;
    real lost = leaving * (mu + nu) - nu * gamma;
    real latent = kappa * leaving + gamma * epsilon;
    return {n0, n1, early * lost,
            early * leaving * psi + ever_ill * n0 + lost + (1 - psi) * latent,
            ever_ill * n1 + leaving * psi};
  }

  real prevalence(array[] real k, real x) {
    return x * (k[1] + k[2] * x) / (k[3] + x * (k[4] + k[5] * x));
  }

  // The inverse: the steady force that gives the prevalence d.
  real force_for(array[] real k, real d) {
    real slope = k[1] - d * k[4];
    return 2 * d * k[3] / (slope + sqrt(square(slope) + 4 * (k[2] - d * k[5]) * d * k[3]));
  }

  // d log(prevalence) / d log(x)
  real elasticity(array[] real k, real x) {
    return k[2] * x / (k[1] + k[2] * x)
           + (k[3] - k[5] * x * x) / (k[3] + x * (k[4] + k[5] * x));
  }

  // The paper's Q(d; x / d), on the scale that its tolerance refers to.
  real Q(array[] real k, real d, real x, real mu, real omega, real tau) {
    return mu * (mu + omega) * (mu + tau)
           * (x / d * (k[1] + k[2] * x) - k[3] - x * (k[4] + k[5] * x));
  }

  // Prevalence and its M:F ratio, or each sex's; then each sex's notifications. Per 100,000.
  vector fitted(real d_m, real d_f, real delta_m, real delta_f, int by_sex, array[] int on_log) {
    vector[4] y = [by_sex ? 1e5 * d_m : 5e4 * (d_m + d_f), by_sex ? 1e5 * d_f : d_m / d_f,
                   1e5 * delta_m * d_m, 1e5 * delta_f * d_f]';
    for (k in 1:4) {
      if (on_log[k]) y[k] = log(y[k]);
    }
    return y;
  }
}
data {
  int by_sex;           // are the first two targets men's and women's prevalence?
  array[4] int on_log;  // is each target, with its SD, on the log scale?
  vector[4] observed;
  vector<lower=0>[4] observed_sd;
  real<lower=0> mu;
  real<lower=0, upper=1> theta;
  real<lower=0> tau;
  real<lower=0> f_m;
  real<lower=0> f_f;
  // Priors, in the order mu_t, gamma, epsilon, kappa, nu, omega, alpha, beta, pi, c, p, psi.
  vector[12] a;
  vector<lower=0>[12] b;
  real<lower=0> q_tol;  // read by published.stan only
  // Read by exposure.stan only: the mean and SD of log eta, and of the log ratio of infection.
  vector[2] eta_prior;
  vector[2] infection;
}

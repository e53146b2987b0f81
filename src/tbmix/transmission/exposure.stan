// The model with exposure. Both prevalences are sampled in place of beta and eta: each pair is
// the equilibrium of exactly one beta and eta, which follow in closed form.
parameters {
  real<lower=0> mu_t, gamma, epsilon, kappa, nu, omega, alpha, pi;
  real<lower=0, upper=1> c, p, psi;
  real<lower=0> d_m, d_f;
}
transformed parameters {
  real beta, eta, infection_ratio;
  real swap;  // the Jacobian from (log d_m, log d_f) to (log beta, log eta)
  real delta_f = p / (1 - p) * (gamma + mu + mu_t) * 2 / (1 + pi);
  {
    real s_f = 2 / (1 + alpha);
    real s_m = alpha * s_f;
    array[5] real men = response(mu, mu_t, gamma, kappa, psi, theta, tau,
                                 s_m * epsilon, s_m * nu, s_m * omega, pi * delta_f);
    array[5] real women = response(mu, mu_t, gamma, kappa, psi, theta, tau,
                                   s_f * epsilon, s_f * nu, s_f * omega, delta_f);
    real on_men = force_for(men, d_m);
    real on_women = force_for(women, d_f);
    // The infection that each sex meets, at beta = 1, and its own sex's share of that.
    real met_m = c * f_m * d_m + (1 - c) * f_f * d_f;
    real met_f = c * f_f * d_f + (1 - c) * f_m * d_m;
    real w_m = c * f_m * d_m / met_m;
    real w_f = c * f_f * d_f / met_f;
    beta = (on_men / met_m + on_women / met_f) / 2;
    eta = on_men / met_m / (on_women / met_f);
    swap = (1 / elasticity(men, on_men) - w_m) * (1 / elasticity(women, on_women) - w_f)
           - (1 - w_m) * (1 - w_f);
    // 1 - S follows from the balance of S: births replace deaths, and infections drain it.
    real lost = (1 - theta) * tau / (mu + tau);
    infection_ratio = (on_men - (mu_t + lost * pi * delta_f) * d_m) / (mu + on_men)
                      / ((on_women - (mu_t + lost * delta_f) * d_f) / (mu + on_women));
  }
}
model {
  target += log(swap * beta * eta / (d_m * d_f));
  target += lognormal_lpdf([mu_t, gamma, epsilon, kappa, nu, omega, alpha, beta, pi, c] |
                           a[1:10], b[1:10]);
  target += beta_lpdf([p, psi] | a[11:12], b[11:12]);
  target += lognormal_lpdf(eta | eta_prior[1], eta_prior[2]);
  observed ~ normal(fitted(d_m, d_f, pi * delta_f, delta_f, by_sex, on_log), observed_sd);
  target += normal_lpdf(log(infection_ratio) | infection[1], infection[2]);
}

// The paper's method: prevalences are free parameters, pulled to equilibrium by a penalty on Q.
parameters {
  real<lower=0> mu_t, gamma, epsilon, kappa, nu, omega, alpha, beta, pi;
  real<lower=0, upper=1> c, p, psi, d_m, d_f;
}
model {
  real delta_f = p / (1 - p) * (gamma + mu + mu_t) * 2 / (1 + pi);
  real s_f = 2 / (1 + alpha);
  real s_m = alpha * s_f;
  array[5] real men = response(mu, mu_t, gamma, kappa, psi, theta, tau,
                               s_m * epsilon, s_m * nu, s_m * omega, pi * delta_f);
  array[5] real women = response(mu, mu_t, gamma, kappa, psi, theta, tau,
                                 s_f * epsilon, s_f * nu, s_f * omega, delta_f);
  real on_men = beta * (c * f_m * d_m + (1 - c) * f_f * d_f);
  real on_women = beta * ((1 - c) * f_m * d_m + c * f_f * d_f);

  target += -0.5 * square(Q(men, d_m, on_men, mu, s_m * omega, tau) / q_tol);
  target += -0.5 * square(Q(women, d_f, on_women, mu, s_f * omega, tau) / q_tol);
  target += lognormal_lpdf([mu_t, gamma, epsilon, kappa, nu, omega, alpha, beta, pi, c] |
                           a[1:10], b[1:10]);
  target += beta_lpdf([p, psi] | a[11:12], b[11:12]);
  observed ~ normal(fitted(d_m, d_f, pi * delta_f, delta_f, by_sex, on_log), observed_sd);
}

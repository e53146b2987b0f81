// Every draw is an equilibrium. The mean force of infection is sampled in place of beta: each
// positive force has exactly one endemic equilibrium, so there is no edge at R0 = 1 to fall off.
parameters {
  real<lower=0> mu_t, gamma, epsilon, kappa, nu, omega, alpha, force, pi;
  real<lower=0, upper=1> c, p, psi;
}
transformed parameters {
  real beta, d_m, d_f;
  real beta_slope;  // d beta / d force, the Jacobian of the swap
  real delta_f = p / (1 - p) * (gamma + mu + mu_t) * 2 / (1 + pi);
  {
    real rho = 2 * c - 1;
    real s_f = 2 / (1 + alpha);
    real s_m = alpha * s_f;
    array[5] real men = response(mu, mu_t, gamma, kappa, psi, theta, tau,
                                 s_m * epsilon, s_m * nu, s_m * omega, pi * delta_f);
    array[5] real women = response(mu, mu_t, gamma, kappa, psi, theta, tau,
                                   s_f * epsilon, s_f * nu, s_f * omega, delta_f);
    // The sexes' forces are force (1 ± rho tilt), where tilt is men's share of transmission
    // less women's. Newton's method finds its fixed point; Python checks every draw.
    real tilt = 0;
    real next, e_m, e_f, up, down, gain;
    for (step in 1:5) {
      up = 1 + rho * tilt;
      down = 1 - rho * tilt;
      d_m = prevalence(men, force * up);
      d_f = prevalence(women, force * down);
      e_m = elasticity(men, force * up);
      e_f = elasticity(women, force * down);
      next = (f_m * d_m - f_f * d_f) / (f_m * d_m + f_f * d_f);
      gain = 0.5 * (1 - square(next)) * rho * (e_m / up + e_f / down);
      tilt = step == 1 ? next : tilt + (next - tilt) / (1 - gain);
    }
    beta = 2 * force / (f_m * d_m + f_f * d_f);
    // By the implicit function theorem, with d tilt / d log(force) first.
    real shift = 0.5 * (1 - square(next)) * (e_m - e_f) / (1 - gain);
    beta_slope = beta / force * (1 - 0.5 * (1 + next) * e_m * (1 + rho * shift / up)
                                   - 0.5 * (1 - next) * e_f * (1 - rho * shift / down));
  }
}
model {
  target += log(beta_slope);
  target += lognormal_lpdf([mu_t, gamma, epsilon, kappa, nu, omega, alpha, beta, pi, c] |
                           a[1:10], b[1:10]);
  target += beta_lpdf([p, psi] | a[11:12], b[11:12]);
  observed ~ normal(fitted(d_m, d_f, pi * delta_f, delta_f, by_sex, on_log), observed_sd);
}

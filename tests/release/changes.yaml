# Deliberate changes to a released surface, each as the failing test prints it, with the reason why
# programs keep working.
"sites.*(particle).sampler.iterations: default 250000": >
  A run still starts with 250,000 iterations. It goes on only if the chains have not converged.
"tuned/full/chronology.nc/rival_age_1": &rival >
  It was always written only where the search found a rival solution. On this core it no longer does.
"tuned/full/chronology.csv: column rival_age_1": *rival

// Shows the age plot of one run, with no report around it.

const { runs, scales, datum } = JSON.parse(document.getElementById("chronologies").textContent);
new AgePlot(document.getElementById("age-plot"), scales).show(new Run(runs[0], datum));

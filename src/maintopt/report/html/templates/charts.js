"use strict";
(() => {
  const plots = [...document.querySelectorAll(".plot")];
  const size = (plot) => ({ width: plot.clientWidth, height: plot.clientHeight });

  function draw(plot) {
    if (plot.clientWidth < 10) return; // A hidden window, which Plotly cannot lay out.
    if (!plot.layout) {
      const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
      // No dragging, so that a finger on a chart still scrolls the page.
      const still = { ...layout, ...size(plot), dragmode: false };
      Plotly.newPlot(plot, data, still, { displayModeBar: false, showTips: false });
    } else if (plot.layout.width !== plot.clientWidth) {
      Plotly.relayout(plot, size(plot));
    }
  }

  // One at a time, so that the page answers while they are drawn.
  function drawFrom(index) {
    if (index < plots.length) {
      draw(plots[index]);
      setTimeout(drawFrom, 0, index + 1);
    } else {
      document.body.dataset.drawn = plots.length;
    }
  }

  // A chart cannot reflow while it is printed, so the page takes the paper's width first.
  function onPaper(printing) {
    document.documentElement.classList.toggle("paper", printing);
    plots.forEach(draw);
  }

  addEventListener("beforeprint", () => onPaper(true));
  addEventListener("afterprint", () => onPaper(false));
  addEventListener("resize", () => drawFrom(0));
  drawFrom(0);
})();

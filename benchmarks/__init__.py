"""Speed, memory and wrong answers, as ratios within one run. See docs/performance.md."""

// A site that was built without its address tells each downloaded notebook where the wheel is.
document.addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll("a[data-wheel]")) {
    const [kind, content] = link.href.split(",");
    const wheel = new URL(link.dataset.wheel, location.href).href;
    const notebook = atob(content).replace('WHEEL = \\"\\"', () => `WHEEL = \\"${wheel}\\"`);
    link.href = `${kind},${btoa(notebook)}`;
  }
});

// Shows the frame that the controls select. Frames are listed with the last control varying fastest.
(() => {
  const root = document.currentScript.parentElement;
  const { texts, frames } = JSON.parse(root.querySelector('[type="application/json"]').textContent);
  const inputs = [...root.querySelectorAll("input, select")];
  const update = () => {
    let frame = 0;
    inputs.forEach((input, i) => {
      frame = frame * texts[i].length + Number(input.value);
      if (input.type === "range") {
        input.setAttribute("aria-valuetext", texts[i][input.value]);
        input.nextElementSibling.textContent = texts[i][input.value];
      }
    });
    [root.querySelector("img").src, root.querySelector(".gl-caption").textContent] = frames[frame];
  };
  root.addEventListener("input", update);
  update();
})();

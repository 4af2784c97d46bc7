// Shows the frame that an explorer's sliders choose. frames.py writes the elements.
for (const explorer of document.querySelectorAll(".explorer")) {
  const sliders = [...explorer.querySelectorAll("input[data-stops]")];
  const show = () => {
    for (const slider of sliders) {
      const stop = JSON.parse(slider.dataset.stops)[slider.value];
      slider.setAttribute("aria-valuetext", stop);
      slider.nextElementSibling.textContent = stop;
    }
    const places = sliders.map((slider) => slider.value).join();
    for (const frame of explorer.querySelectorAll("[data-places]")) frame.hidden = frame.dataset.places !== places;
  };
  explorer.addEventListener("input", show);
  show();
}

// From a folder, a browser would show a notebook as text, and lets a page read nothing but scripts. So pages.py
// writes each notebook as a script too, which calls saveNotebook.
function saveNotebook(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}
document.querySelector(".notebook-link a")?.addEventListener("click", (event) => {
  if (location.protocol !== "file:") return;
  event.preventDefault();
  const src = `_static/${event.currentTarget.getAttribute("href")}.js`;
  document.head.append(Object.assign(document.createElement("script"), { src }));
});

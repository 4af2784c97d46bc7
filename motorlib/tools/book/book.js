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

// Search results fetch their excerpts, which a browser allows only where the pages are served.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
// The theme loads the search on every page, so Sphinx takes each for the search page and highlights no words on it.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise; // a highlight inside a formula's source would break it
  if (!location.pathname.endsWith("/search.html")) SphinxHighlight.highlightSearchWords();
});

// Puts an element in a box that scrolls sideways, and keeps the classes that book.css uses up to date.
function scrollFrame(element) {
  const frame = Object.assign(document.createElement("div"), { className: "scroll-frame" });
  const box = frame.appendChild(document.createElement("div"));
  element.replaceWith(frame);
  box.append(element);
  const update = () => {
    frame.classList.toggle("goes-on", box.scrollLeft + box.clientWidth < box.scrollWidth - 1);
    frame.classList.toggle("shrunk", element.clientWidth < 0.7 * element.naturalWidth);
  };
  const sizes = new ResizeObserver(update);
  sizes.observe(box);
  sizes.observe(element);
  box.addEventListener("scroll", update);
  return frame;
}

// Makes a row's labels stay in view while its numbers scroll: the first column, and any columns of words that follow
// it, as far as they leave room for the numbers.
function pinLabels(table) {
  const rows = [...table.rows];
  if (!rows.length || table.querySelector("[rowspan], [colspan]")) return;
  let left = 0;
  let pinning = true;
  [...rows[0].cells].forEach((heading, k) => {
    const column = rows.map((row) => row.cells[k]).filter(Boolean);
    const width = heading.getBoundingClientRect().width;
    const isLabel = k === 0 || column.filter((cell) => cell.matches(".words")).length > column.length / 2 + 1;
    pinning &&= isLabel && left + width < 0.6 * table.parentElement.clientWidth;
    for (const cell of column) {
      cell.classList.toggle("stays", pinning);
      cell.style.left = `${left}px`;
    }
    left += width;
  });
}

// Words may wrap, after an underscore too, but a number stays on one line with its error.
for (const cell of document.querySelectorAll(".cell_output :is(td, th)")) {
  const text = cell.textContent;
  if (!/\p{L}{3}/u.test(text)) continue;
  cell.classList.add("words");
  cell.classList.toggle("long", text.length > 16);
  if (!cell.childElementCount) {
    cell.replaceChildren(...text.split(/(?<=\w{3}_)/).flatMap((part) => [part, document.createElement("wbr")]));
  }
}
for (const cell of document.querySelectorAll("table.table td")) {
  cell.classList.toggle("sentences", cell.textContent.match(/\p{L}+ /gu)?.length > 8);
}
for (const table of document.querySelectorAll("article table")) {
  const frame = scrollFrame(table);
  if (table.closest(".cell_output")) new ResizeObserver(() => requestAnimationFrame(() => pinLabels(table))).observe(frame);
}

// A figure that has been shrunk to fit can be shown at its full size. Other HTML outputs lay themselves out.
for (const image of document.querySelectorAll("article img:not(.text_html *, .motor-animation *, p *), .explorer img")) {
  const frame = scrollFrame(image);
  const button = Object.assign(document.createElement("button"), { className: "enlarge", textContent: "Enlarge" });
  frame.append(button);
  button.onclick = image.onclick = () => {
    button.textContent = frame.classList.toggle("enlarged") ? "Fit to the page" : "Enlarge";
  };
}

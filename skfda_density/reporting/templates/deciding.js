
// The owner's decisions, which become rows of a log: "fix" accepts a change and "ok" refuses it.
const bar = document.getElementById("decisions");

if (bar) {
  const buttons = document.getElementById("buttons").content;
  const changes = [...document.querySelectorAll("[data-entry]")].map((row) => {
    const [sensor, start, end, kind, status] = JSON.parse(row.dataset.entry);
    const card = document.getElementById(row.id.replace("row", "event"));
    const places = [...new Set([row, card])].map((part) => part.querySelector(".decide"));
    const mark = document.getElementById(row.id.replace(/\w+/, "mark"));
    return { key: row.dataset.entry, row, card, mark, places, sensor, start, end, kind, status };
  });

  // A review may take several sittings. Where the browser keeps nothing, the page still works.
  const shelf = `decisions ${location.pathname}`;
  let notes = {}, isSafe = true;
  try { notes = JSON.parse(localStorage.getItem(shelf)) ?? {}; } catch {}

  function decide(chosen, note) {
    for (const change of chosen) {
      notes[change.key] = note;
      show(change);
    }
    try { localStorage.setItem(shelf, JSON.stringify(notes)); } catch { isSafe = false; }
    count();
  }

  function show({ key, places, mark }) {
    mark.classList.toggle("decided", Boolean(notes[key]));
    for (const place of places) {
      for (const button of place.children) button.setAttribute("aria-pressed", button.value === notes[key]);
    }
  }

  const isOpen = ({ key, status }) => status === "proposed" && !notes[key];
  const shown = () => changes.filter(({ row }) => !row.hidden);

  function count() {
    const [accepted, refused] = ["fix", "ok"].map((note) => changes.filter(({ key }) => notes[key] === note).length);
    bar.elements.tally.value = `${accepted}\xa0accepted, ${refused}\xa0refused, ${changes.filter(isOpen).length}\xa0open`;
    bar.elements.download.disabled = accepted + refused === 0;
    bar.elements.next.disabled = !shown().some(isOpen);
  }

  function download() {
    const quoted = (cell) => (/[",;|\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
    const lines = changes.filter(({ key }) => notes[key]).map(({ key, sensor, start, end, kind }) =>
      `${quoted(sensor)},${start},${end},${notes[key]} (${kind})\n`);
    const href = URL.createObjectURL(new Blob(["sensor,start,end,note\n", ...lines], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: "decisions.csv" }).click();
    isSafe = true;
  }

  // The first open proposal after the one last jumped to, so that one may be passed over.
  function next() {
    const here = changes.findIndex(({ card }) => `#${card.id}` === location.hash);
    const order = [...changes.slice(here + 1), ...changes.slice(0, here + 1)];
    const { card } = order.find((change) => isOpen(change) && !change.row.hidden);
    location.hash = card.id;
    card.scrollIntoView();
  }

  for (const change of changes) {
    for (const place of change.places) {
      place.append(buttons.cloneNode(true));
      place.addEventListener("click", ({ target: { value } }) => {
        if (value) decide([change], notes[change.key] === value ? undefined : value);
      });
    }
    show(change);
  }
  const together = document.getElementById("together");
  together.addEventListener("click", ({ target: { name, value } }) => {
    if (value) decide(shown().filter(isOpen), value);
    if (name === "clear" && confirm("Forget your decisions on the changes that pass the filter?")) decide(shown());
  });
  bar.elements.download.addEventListener("click", download);
  bar.elements.next.addEventListener("click", next);
  filter.addEventListener("filtered", count);
  addEventListener("beforeunload", (leaving) => { if (!isSafe) leaving.preventDefault(); });
  bar.hidden = together.hidden = false;
  count();
}

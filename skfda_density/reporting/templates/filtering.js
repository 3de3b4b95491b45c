
// The filter hides an event in the overview, the list and the pictures alike.
const filter = document.getElementById("filter");

if (filter) {
  const { sensor, kind, first, last, count, status = { value: "" } } = filter.elements;
  const events = [...document.querySelectorAll("[data-event]")].map((row) => {
    const [number, sensors, kinds, days, state] = JSON.parse(row.dataset.event);
    return { id: `event-${number}`, row, sensors, kinds, days, state };
  });
  const marks = new Map([...document.querySelectorAll(".lane a")].map((mark) => [mark.hash, mark]));

  const nothing = document.getElementById("nothing");

  // A closed list cuts long names at their end, so it leaves out the words that all begin with.
  const options = [...sensor.options].filter(({ value }) => value && value !== "(shared)");
  const common = options.reduce((start, { value }) => {
    while (!value.startsWith(start)) start = start.slice(0, -1);
    return start;
  }, options[0].value).replace(/[\p{L}\p{N}]*$/u, "");
  for (const option of options) {
    if (common.length > 12) option.text = `…${option.value.slice(common.length)}`;
  }

  function apply() {
    const isReversed = last.value && first.value > last.value;
    for (const { id, row, sensors, kinds, days, state } of events) {
      row.hidden = marks.get(`#${id}`).hidden = document.getElementById(id).hidden = Boolean(
        isReversed ||
        (sensor.value && !sensors.includes(sensor.value)) ||
        (kind.value && !kinds.includes(kind.value)) ||
        (status.value && status.value !== state) ||
        (first.value && days[1] < first.value) ||
        (last.value && days[0] > last.value));
    }
    for (const lane of document.querySelectorAll(".lane")) {
      const name = lane.previousElementSibling;
      const isOther = sensor.value && name.textContent !== sensor.value;
      lane.hidden = name.hidden = isOther && !lane.querySelector("a:not([hidden])");
    }
    const shown = events.filter(({ row }) => !row.hidden).length;
    count.value = `${shown} of ${events.length}`;
    nothing.hidden = shown > 0;
    nothing.textContent = isReversed
      ? "From is later than To, so nothing is shown." : "Nothing matches this filter.";
    filter.dispatchEvent(new Event("filtered"));
  }

  function showAll() {
    sensor.value = kind.value = status.value = first.value = last.value = "";
    apply();
  }

  filter.hidden = false;
  filter.addEventListener("input", apply);
  filter.addEventListener("submit", (submission) => submission.preventDefault());
  filter.querySelector("button").addEventListener("click", showAll);
  // A link at the top of the page may lead to an event that the filter hides.
  document.addEventListener("click", ({ target }) => {
    if (target.hash && document.querySelector(target.hash).hidden) showAll();
  });
  addEventListener("pageshow", apply);
}

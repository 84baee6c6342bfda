// The table of trades. It sorts and filters places in the book, and draws only one page of rows.
// Users' text reaches the document only as text nodes, never as markup.
"use strict";

const PAGE_ROWS = 50;
const element = (id) => document.getElementById(id);
const data = (name) => JSON.parse(element(`data-${name}`).textContent);
const places = (length) => new Uint32Array(length).map((_, place) => place);
const whole = new Intl.NumberFormat("en-US").format;
const decimals = (digits) =>
  new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }).format;
const [cents, millionths] = [decimals(2), decimals(6)];

function amount(number, format = cents) {
  const size = Math.abs(number);
  if (size === 0) return format(0);
  if (size < 1e-4 || size >= 1e15) return number.toExponential(2);
  return size < 1 && format === cents ? number.toPrecision(3) : format(number);
}

// A column has `show`, for one trade's cell, and `keys`, for the numbers by which the trades sort.
function textColumn(name) {
  const { texts, codes: given } = data(name);
  const codes = given ?? places(texts.length);
  function sorted() {
    // Padding puts T2 before T10. Intl.Collator would too, but is several times slower.
    const pad = (digits) => digits.padStart(20, "0");
    const padded = texts.map((text) => text.toLowerCase().replace(/\d+/g, pad));
    return Array.from(texts.keys()).sort((a, b) => (padded[a] < padded[b] ? -1 : +(padded[a] > padded[b])));
  }
  let ranks;
  function keys() {
    if (!ranks) {
      ranks = new Float64Array(texts.length);
      sorted().forEach((code, rank) => (ranks[code] = texts[code] ? rank : NaN));
    }
    return new Float64Array(codes.length).map((_, trade) => ranks[codes[trade]]);
  }
  return { name, texts, codes, sorted, keys, show: (trade) => texts[codes[trade]] };
}

function numberColumn(name, format = amount) {
  const binary = atob(data(name));
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const numbers = new Float64Array(bytes.buffer);
  const show = (trade) => (Number.isNaN(numbers[trade]) ? "" : format(numbers[trade]));
  return { name, keys: () => numbers, show };
}

const textColumns = ["id", "underlying", "currency", "status", "method", "message"].map(textColumn);
const [ids, underlyings, currencies, statuses, methods, messages] = textColumns;
const columns = [
  ids,
  underlyings,
  currencies,
  statuses,
  numberColumn("price", (number) => amount(number, millionths)),
  numberColumn("error", (number) => (number ? number.toExponential(0) : "")),
  ...["value", "delta", "gamma", "vega", "theta", "rho"].map((name) => numberColumn(name)),
  methods,
];
const size = ids.codes.length;
const causes = data("causes");
const causeOf = new Int32Array(size).fill(-1);
causes.forEach(([, trades], cause) => trades.forEach((trade) => (causeOf[trade] = cause)));
const inDoubt = (trade) => causeOf[trade] >= 0 && causes[causeOf[trade]][0] === "doubt";

const view = { column: null, direction: 0, cause: null, order: places(size), matches: [], page: 0 };

// Each click on a heading goes on to the next of: ascending, descending, the book's order.
function sortBy(column) {
  view.direction = view.column !== column || !view.direction ? 1 : view.direction > 0 ? -1 : 0;
  view.column = column;
  view.order = places(size);
  if (view.direction) {
    // An empty cell comes last in both directions.
    const keys = column.keys().map((key) => (Number.isNaN(key) ? Infinity : key * view.direction));
    view.order = Array.from(view.order).sort((a, b) => keys[a] - keys[b] || a - b);
  }
  for (const each of columns) {
    const direction = each === column ? view.direction : 0;
    each.heading.setAttribute("aria-sort", ["descending", "none", "ascending"][direction + 1]);
  }
  filter();
}

function hasWord(word) {
  const tests = textColumns.map((column) => {
    column.lowered ??= column.texts.map((text) => text.toLowerCase());
    const found = column.lowered.map((text) => text.includes(word));
    return (trade) => found[column.codes[trade]];
  });
  return (trade) => tests.some((test) => test(trade));
}

function filter() {
  const tests = (element("search").value.toLowerCase().match(/\S+/g) ?? []).map(hasWord);
  const status = element("status").value;
  if (status) tests.push(status === "doubt" ? inDoubt : (trade) => statuses.show(trade) === status);
  for (const { name, codes } of [underlyings, currencies]) {
    const code = element(name).value;
    if (code) tests.push((trade) => codes[trade] === Number(code));
  }
  if (view.cause !== null) tests.push((trade) => causeOf[trade] === view.cause);
  view.matches = tests.reduce((trades, test) => trades.filter(test), view.order);
  turnTo(0);
}

function turnTo(page) {
  const found = view.matches.length;
  const pages = Math.max(Math.ceil(found / PAGE_ROWS), 1);
  view.page = Math.min(Math.max(Math.trunc(page) || 0, 0), pages - 1);
  const first = view.page * PAGE_ROWS;
  const trades = view.matches.slice(first, first + PAGE_ROWS);
  element("rows").replaceChildren();
  trades.forEach(drawRow);
  const last = first + trades.length;
  const range = found ? `Trades ${whole(first + 1)} to ${whole(last)} of ${whole(found)}` : "No trades";
  const cause = view.cause === null ? "" : " with the chosen cause";
  element("shown").textContent = range + cause + (found < size ? `, filtered from ${whole(size)}` : "");
  Object.assign(element("page"), { max: pages, value: view.page + 1 });
  element("pages").textContent = `of ${whole(pages)}`;
  // A disabled button would lose the keyboard's focus.
  element("previous").setAttribute("aria-disabled", view.page === 0);
  element("next").setAttribute("aria-disabled", view.page === pages - 1);
}

function addCell(row, textContent) {
  const cell = row.insertCell();
  cell.append(Object.assign(document.createElement("div"), { textContent }));
  return cell;
}

function drawRow(trade) {
  const row = element("rows").insertRow();
  const kind = inDoubt(trade) ? "doubt" : statuses.show(trade);
  row.className = kind;
  for (const column of columns) {
    const text = column.show(trade) + (column === statuses && kind === "doubt" ? ", in doubt" : "");
    addCell(row, text).className = column.texts ? `words ${column.name}` : "";
  }
  if (messages.show(trade)) {
    row.classList.add("continued");
    const below = Object.assign(element("rows").insertRow(), { className: `${kind} message` });
    addCell(below, messages.show(trade)).colSpan = columns.length;
  }
}

function resetFilters({ status = "", cause = null } = {}) {
  for (const id of ["search", "underlying", "currency"]) element(id).value = "";
  element("status").value = status;
  view.cause = cause === null ? null : Number(cause);
  filter();
}

for (const column of columns) {
  const button = document.createElement("button");
  button.textContent = column.name[0].toUpperCase() + column.name.slice(1);
  button.addEventListener("click", () => sortBy(column));
  column.heading = Object.assign(document.createElement("th"), { scope: "col" });
  if (column.texts) column.heading.className = "words";
  column.heading.append(button);
  element("headings").append(column.heading);
}
for (const { name, texts, sorted } of [underlyings, currencies]) {
  for (const code of sorted()) element(name).add(new Option(texts[code].slice(0, 80) || "not given", code));
}
for (const id of ["search", "status", "underlying", "currency"]) {
  element(id).addEventListener("input", filter);
}
element("clear").addEventListener("click", () => resetFilters());
element("previous").addEventListener("click", () => turnTo(view.page - 1));
element("next").addEventListener("click", () => turnTo(view.page + 1));
element("page").addEventListener("change", (event) => turnTo(event.target.value - 1));
for (const button of document.querySelectorAll("#problems button")) {
  button.addEventListener("click", () => {
    resetFilters(button.dataset);
    element("trades").scrollIntoView();
    element("shown").focus({ preventScroll: true });
  });
}

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  const setOpen = (open) => closed.forEach((details) => (details.open = open));
  setOpen(true);
  addEventListener("afterprint", () => setOpen(false), { once: true });
});
filter();

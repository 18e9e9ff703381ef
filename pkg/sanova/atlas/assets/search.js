// Finding an area or a state by what people type, which is seldom the map's own spelling.
const SHORT_FORMS = new Map([["saint", "st"], ["sainte", "ste"], ["fort", "ft"], ["mount", "mt"]]);
// Agencies add these to a name, and maps leave them out.
const KINDS = "county parish borough census area municipality municipio planning region district city of and".split(" ");

const spelt = (text) => plain(text).replace(/['’.]/g, "").split(/[^\p{L}\p{N}]+/u).filter(Boolean);
const shortened = (word) => SHORT_FORMS.get(word) ?? word;
const stateOf = (area) => data.states.findIndex(({ code }) => data.ids[area].padStart(5, "0").startsWith(code));
const inState = (area) => state.within < 0 || data.ids[area].padStart(5, "0").startsWith(data.states[state.within].code);

let searchable;
function searchEntry(area) {
  const { name = "", postal = "" } = data.states[stateOf(area)] ?? {};
  const words = spelt(nameOf(area).replace(`, ${postal}`, postal ? "" : ", ")).map(shortened);
  const long = words.flatMap((word) => [...SHORT_FORMS].find(([, short]) => short === word)?.[0] ?? []);
  // With its spaces closed up, "De Kalb" is "DeKalb".
  const starts = [...words.map((_, at) => words.slice(at).join("")), ...long, spelt(data.ids[area]).join("")];
  return { words, starts, postal: plain(postal), place: [...spelt(name), plain(postal)] };
}

// The areas that fit the text, best first. Words match at their start, or if that finds nothing, anywhere.
function search(text) {
  searchable ??= everyArea.map(searchEntry);
  const words = spelt(text).map(shortened);
  if (!words.length) return [...everyArea];
  const postal = /,\s*\p{L}{2}\s*$/u.test(text) && data.states.some((each) => plain(each.postal) === words.at(-1)) && words.pop();
  const fitting = (inName, isKind, isPlace) => everyArea.filter((area) => {
    const { starts, place, postal: own } = searchable[area];
    if (postal && postal !== own) return false;
    const others = words.filter((word) => !starts.some((start) => inName(start, word)));
    const isNamed = words.some((word) => !others.includes(word) && (!isKind(word) || words.every(isKind)));
    return isNamed && others.every((word) => isKind(word) || place.some((each) => isPlace(each, word)));
  });
  const begins = (whole, word) => whole.startsWith(word);
  const loose = () => fitting((start, word) => start.includes(word), (word) => KINDS.some((kind) => begins(kind, word)), begins);
  const strict = fitting(begins, (word) => KINDS.includes(word), (place, word) => place === word);
  const found = strict.length ? strict : loose();
  const unmet = (area) => words.filter((word) => ![...searchable[area].words, ...searchable[area].place].includes(word)).length;
  const spare = (area) => searchable[area].words.filter((word) => !words.includes(word) && !KINDS.includes(word)).length;
  const isCode = (area) => plain(data.ids[area]) === plain(text.trim());
  return d3.sort(found, (area) => !isCode(area), unmet, spare, (area) => !searchable[area].starts[0].startsWith(words[0]));
}

// The states that fit, and then the areas, each as its `text` and what to do to `take` it.
function searchOptions(text) {
  const typed = spelt(text).join(" ");
  const fits = ({ name, postal }) => plain(postal) === typed || (typed.length > 2 && spelt(name).join(" ").startsWith(typed));
  const states = data.states.length > 1 ? d3.range(data.states.length).filter((at) => fits(data.states[at])) : [];
  return [
    ...states.map((at) => ({ text: `${data.states[at].name}: the whole state`, take: () => chooseState(at) })),
    ...search(text).map((area) => ({ text: fullName(area), take: () => chooseArea(area, { reveal: true }) })),
  ];
}

function startFinder(box) {
  // More are added as the list is scrolled, since one letter fits a thousand counties.
  const AT_ONCE = 100;
  const [input, popup, list, count] = ["input", ".found", "ul", ".count"].map((query) => box.querySelector(query));
  let [options, active] = [[], 0];

  function listMore() {
    const first = list.children.length;
    list.append(...options.slice(first, first + AT_ONCE).map((option, at) => {
      const item = Object.assign(element("li", option.text), { id: `atlas-match-${first + at}`, role: "option" });
      item.addEventListener("click", () => take(option));
      return item;
    }));
  }

  function activate(at) {
    while (list.children.length <= at) listMore();
    list.children[active]?.removeAttribute("aria-selected");
    active = at;
    list.children[at].setAttribute("aria-selected", true);
    list.children[at].scrollIntoView({ block: "nearest" });
    input.setAttribute("aria-activedescendant", list.children[at].id);
  }

  function show(text) {
    options = text ? searchOptions(text) : [];
    list.replaceChildren();
    popup.hidden = !text;
    count.textContent = options.length ? `${fixed(options.length, 0)} ${options.length > 1 ? "matches" : "match"}` : "No area matches";
    input.setAttribute("aria-expanded", options.length > 0);
    input.removeAttribute("aria-activedescendant");
    if (options.length) activate(0);
  }

  function take(option) {
    input.value = "";
    show("");
    option.take();
  }

  for (const kind of ["input", "focus"]) input.addEventListener(kind, () => show(input.value.trim()));
  input.addEventListener("blur", () => show(""));
  // The box keeps the focus, whose loss closes the list.
  popup.addEventListener("mousedown", (event) => event.preventDefault());
  list.addEventListener("scroll", () => list.scrollTop + 2 * list.clientHeight > list.scrollHeight && listMore());
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (step === undefined || !options.length) return;
    event.preventDefault();
    if (step) activate((active + step + options.length) % options.length);
    else take(options[active]);
  });
}

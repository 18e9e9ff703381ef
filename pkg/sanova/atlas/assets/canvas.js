// The outlines on a canvas that zooms and pans. The listeners hear of an area's position, or -1 off the map.
function mapCanvas(stage, map, { onPoint, onClick, onMoved }) {
  const [base, overlay] = stage.querySelectorAll("canvas");
  const probe = document.createElement("canvas").getContext("2d");
  const outlines = readOutlines(map);
  const { size, frames, alone } = map;
  let [fills, ringed, pointed, width, height, pending] = [[], [], -1, 0, 0, false];
  // The zoom, and the point of the map that is in the middle. Unlike pixels, these outlast a change of size.
  let view = { zoom: 1, x: size[0] / 2, y: size[1] / 2 };

  const fitted = () => Math.min((width - 6) / size[0], (height - 6) / size[1]);
  const toMap = ([x, y]) => [view.x + (x - width / 2) / (view.zoom * fitted()), view.y + (y - height / 2) / (view.zoom * fitted())];

  function penOf(canvas, ratio) {
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    const [pen, [left, top], factor] = [canvas.getContext("2d"), toMap([0, 0]), view.zoom * fitted() * ratio];
    pen.setTransform(factor, 0, 0, factor, -left * factor, -top * factor);
    pen.lineJoin = "round";
    return pen;
  }

  function render(canvas, ratio) {
    const [pen, pixel] = [penOf(canvas, ratio), 1 / (view.zoom * fitted())];
    const [[left, top], [right, bottom]] = [toMap([0, 0]), toMap([width, height])];
    const patterns = new Map(Object.values(MARKS).map((mark) => [mark, pen.createPattern(tile(mark), "repeat")]));
    patterns.forEach((pattern) => pattern.setTransform(new DOMMatrix().scale(pixel)));
    // Borders thin out as areas get smaller, or they would hide the colours.
    const border = Math.min(0.6, Math.sqrt((size[0] * size[1]) / outlines.length) / pixel / 60);
    pen.lineWidth = (border < 0.1 ? 0.5 : border) * pixel;
    outlines.forEach(({ path, box }, area) => {
      if (box[0] > right || box[2] < left || box[1] > bottom || box[3] < top) return;
      const { colour, mark } = fills[area];
      for (const style of [colour, patterns.get(mark)].filter(Boolean)) {
        pen.fillStyle = style;
        pen.fill(path);
      }
      pen.strokeStyle = border < 0.1 ? (colour ?? mark.ground) : "#5f6670";
      pen.stroke(path);
    });
    [pen.strokeStyle, pen.lineWidth] = ["#5f6670", 0.5 * pixel];
    for (const area of alone) pen.stroke(outlines[area].path);
    [pen.strokeStyle, pen.lineWidth] = ["#b4b9c0", pixel];
    for (const [x0, y0, x1, y1] of frames) pen.strokeRect(x0, y0, x1 - x0, y1 - y0);
    drawBorders(pen, pixel, outlines);
    for (const area of ringed) ring(pen, ...outlines[area].middle, pixel);
    return canvas;
  }

  function outline() {
    const [pen, pixel] = [penOf(overlay, window.devicePixelRatio), 1 / (view.zoom * fitted())];
    for (const [area, colour, thickness] of [[pointed, INK, 1.5], [state.area, "#fff", 5], [state.area, "#000", 2.5]]) {
      [pen.strokeStyle, pen.lineWidth] = [colour, thickness * pixel];
      if (area >= 0) pen.stroke(outlines[area].path);
    }
  }

  function draw() {
    pending = false;
    render(base, window.devicePixelRatio);
    outline();
  }

  const zoom = d3.zoom().scaleExtent([1, 128]).duration(0).clickDistance(4)
    // A plain wheel, and one finger on the whole map, scroll the page. A pinch arrives with the control key.
    .filter((event) => (event.type === "wheel" ? event.ctrlKey : event.type === "touchstart" ? view.zoom > 1 || event.touches.length > 1 : !event.button))
    .on("zoom", ({ transform }) => {
      const [x, y] = transform.invert([width / 2, height / 2]);
      view = { zoom: transform.k, x: size[0] / 2 + (x - width / 2) / fitted(), y: size[1] / 2 + (y - height / 2) / fitted() };
      overlay.style.touchAction = view.zoom > 1 ? "none" : "pan-y";
      onPoint(-1);
      if (!pending) requestAnimationFrame(() => pending && draw());
      pending = true;
    })
    .on("end", onMoved);
  const surface = d3.select(overlay).call(zoom);

  function moveTo({ zoom: factor, x, y }) {
    const inside = Math.min(Math.max(factor, 1), 128);
    const wanted = d3.zoomIdentity.translate(width / 2, height / 2).scale(inside)
      .translate(-width / 2 - (x - size[0] / 2) * fitted(), -height / 2 - (y - size[1] / 2) * fitted());
    zoom.transform(surface, zoom.constrain()(wanted, zoom.extent()(), zoom.translateExtent()));
  }

  function resize() {
    width = Math.max(stage.clientWidth, 100);
    height = Math.round(Math.min((width * size[1]) / size[0] + 6, Math.max(0.72 * window.innerHeight, 440), 820));
    zoom.extent([[0, 0], [width, height]]).translateExtent([[0, 0], [width, height]]);
  }

  function areaAt(event) {
    const [x, y] = toMap(d3.pointer(event, overlay));
    return outlines.findLastIndex(({ path, box }) => x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3] && probe.isPointInPath(path, x, y));
  }

  function point(area, event) {
    if (area !== pointed) {
      pointed = area;
      outline();
    }
    onPoint(area, ...d3.pointer(event, overlay));
  }

  const zoomBy = (factor) => moveTo({ ...view, zoom: view.zoom * factor });
  const pan = (right, down) => zoom.translateBy(surface, (-60 * right) / view.zoom, (-60 * down) / view.zoom);
  const keys = {
    "+": () => zoomBy(2), "=": () => zoomBy(2), "-": () => zoomBy(0.5), 0: () => zoomBy(0),
    ArrowLeft: () => pan(-1, 0), ArrowRight: () => pan(1, 0), ArrowUp: () => pan(0, -1), ArrowDown: () => pan(0, 1),
  };
  surface
    .on("pointermove", (event) => event.buttons || event.pointerType === "touch" || point(areaAt(event), event))
    .on("pointerleave", (event) => point(-1, event))
    .on("click", (event) => onClick(areaAt(event)))
    .on("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  for (const [name, factor] of [["in", 2], ["out", 0.5], ["whole", 0]]) {
    stage.querySelector(`[name=${name}]`).addEventListener("click", () => zoomBy(factor));
  }
  window.addEventListener("resize", () => (resize(), moveTo(view)));
  // Paper shows finer detail than a screen. Chromium prints a blank for a canvas that was only just drawn path by path.
  window.addEventListener("beforeprint", () => {
    const sharp = render(document.createElement("canvas"), 3);
    [base.width, base.height] = [sharp.width, sharp.height];
    base.getContext("2d").putImageData(sharp.getContext("2d").getImageData(0, 0, sharp.width, sharp.height), 0, 0);
  });
  resize();

  return {
    outline,
    moveTo,
    view: () => view,
    // What is on the screen, drawn afresh to fit a box of another size.
    picture(ratio, widest, tallest) {
      const onScreen = [width, height];
      const shape = view.zoom > 1 ? height / width : size[1] / size[0];
      width = Math.round(Math.min(widest, tallest / shape));
      height = Math.round(width * shape);
      const drawn = render(document.createElement("canvas"), ratio);
      [width, height] = onScreen;
      return drawn;
    },
    // As near as holds these areas.
    frame(areas) {
      const sides = [d3.min, d3.min, d3.max, d3.max].map((outermost, side) => outermost(areas, (area) => outlines[area].box[side]));
      const [left, top, right, bottom] = sides;
      const fit = (0.92 * Math.min(width / (right - left), height / (bottom - top))) / fitted();
      if (left <= right) moveTo({ zoom: areas.length < outlines.length ? fit : 1, x: (left + right) / 2, y: (top + bottom) / 2 });
    },
    paint(newFills, surprising) {
      [fills, ringed] = [newFills, surprising];
      draw();
    },
    // Near enough to see the area, among its neighbours.
    reveal(area) {
      const [left, top, right, bottom] = outlines[area].box;
      const share = Math.max((right - left) / size[0], (bottom - top) / size[1]);
      if (left <= right) moveTo({ zoom: 0.06 / share, x: (left + right) / 2, y: (top + bottom) / 2 });
    },
  };
}

function readOutlines(map) {
  const [xs, ys, ringOf, areaOf] = [map.x, map.y, map.ring, map.area].map(unpack);
  const rings = everyArea.map(() => []);
  const points = everyArea.map(() => new Map());
  const boxes = everyArea.map(() => [Infinity, Infinity, -Infinity, -Infinity]);
  xs.forEach((x, at) => {
    const [y, area] = [ys[at], areaOf[ringOf[at]]];
    const box = boxes[area];
    if (!points[area].has(ringOf[at])) points[area].set(ringOf[at], []);
    points[area].get(ringOf[at]).push([x, y]);
    rings[area].push(`${ringOf[at] === ringOf[at - 1] ? "L" : "M"}${x} ${y}`);
    [box[0], box[1], box[2], box[3]] = [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)];
  });
  const middleOf = (area) => d3.polygonCentroid(d3.greatest(points[area].values(), (outline) => Math.abs(d3.polygonArea(outline))) ?? [[0, 0]]);
  return everyArea.map((area) => ({ path: new Path2D(rings[area].join("")), box: boxes[area], middle: middleOf(area) }));
}

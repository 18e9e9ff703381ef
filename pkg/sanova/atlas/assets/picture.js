// The map as a picture for a report. It has one width on every screen, and says what it shows and how it was made.
const PICTURE = { width: 800, margin: 20, mapHeight: 680, ratio: 3 };

// A word that is longer than a line is broken.
function wrapped(pen, text, room) {
  const fits = (line) => pen.measureText(line.trimEnd()).width <= room;
  const lines = [""];
  for (const piece of (text.match(/\S+\s*/g) ?? []).flatMap((word) => (fits(word) ? [word] : [...word]))) {
    lines.push(...(fits(lines.at(-1) + piece) ? [lines.pop() + piece] : [piece]));
  }
  return lines.filter(Boolean).map((line) => line.trimEnd());
}

async function downloadPicture(map, key, marks) {
  const { width, margin, mapHeight, ratio } = PICTURE;
  const room = width - 2 * margin;
  const [drawn, legend] = [map.picture(ratio, room, mapHeight), new Image()];
  const sized = d3.select(key.cloneNode(true)).attr("width", KEY.width * ratio).attr("height", KEY.height * ratio).node();
  legend.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(sized))}`;
  await legend.decode();
  const picture = element("canvas");
  const pen = picture.getContext("2d");

  // From the top down. It returns the height that it used.
  function draw() {
    let y = margin;
    const write = (text, size, colour, weight = 400) => {
      [pen.font, pen.fillStyle] = [`${weight} ${size}px ${FONT}`, colour];
      for (const line of wrapped(pen, text, room)) pen.fillText(line, margin, (y += 1.35 * size) - 0.35 * size);
      y += 4;
    };
    const place = (image) => {
      pen.drawImage(image, (width - image.width / ratio) / 2, y + 6, image.width / ratio, image.height / ratio);
      y += image.height / ratio + 12;
    };
    write(forAges(data.title), 20, INK, 600);
    write([state.layer.title, placeAndView(state.layer.field)].filter(Boolean).join(" · "), 15, INK);
    place(drawn);
    place(legend);
    let x = margin;
    [pen.font, pen.fillStyle, pen.strokeStyle] = [`13px ${FONT}`, INK, "#8a8f98"];
    for (const mark of marks) {
      const extent = 22 + pen.measureText(mark.label).width;
      if (x + extent > width - margin) [x, y] = [margin, y + 22];
      pen.drawImage(tile(mark, 16), x, y);
      pen.strokeRect(x, y, 16, 16);
      pen.fillText(mark.label, x + 22, y + 13);
      x += extent + 18;
    }
    y += marks.length ? 26 : 0;
    const faded = state.layer.fades && state.fade && `Paler areas are less surely above or below ${bar}.`;
    const insets = data.map.frames.length && map.view().zoom === 1 && "Each inset has its own scale.";
    write([methodText(), faded, insets, data.madeWith].filter(Boolean).join(" "), 12, FAINT);
    return y + margin;
  }

  [picture.width, picture.height] = [width * ratio, Math.ceil(draw()) * ratio];
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, picture.width, picture.height);
  pen.scale(ratio, ratio);
  draw();
  picture.toBlob((blob) => save(blob, "png"));
}

// The least that makes an Excel workbook. Text is stored as text, so a code keeps its zeros and is never run.
const OFFICE = "http://schemas.openxmlformats.org";
const SPREADSHEET = "application/vnd.openxmlformats-officedocument.spreadsheetml";
// The positions of the formats in the styles.
const [HEADING_STYLE, TEXT_STYLE, PROSE_STYLE] = [1, 2, 3];
const STYLES = `<styleSheet xmlns="${OFFICE}/spreadsheetml/2006/main">
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>
<cellXfs count="4"><xf/><xf fontId="1" applyFont="1" applyAlignment="1"><alignment wrapText="1"/></xf>
<xf numFmtId="49" applyNumberFormat="1"/><xf applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`;

// XML cannot hold most control characters at all.
const escaped = (text) => text.replace(/[\0-\x08\v\f\x0e-\x1f]/g, "").replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const columnLetters = (at) => (at >= 26 ? columnLetters(Math.floor(at / 26) - 1) : "") + String.fromCharCode(65 + (at % 26));

function sheetXml({ rows, widths, isProse }) {
  const cell = (value, column, row) => {
    const place = `r="${columnLetters(column)}${row + 1}"`;
    if (typeof value !== "string") return Number.isFinite(value) ? `<c ${place}><v>${value}</v></c>` : "";
    const style = row === 0 ? HEADING_STYLE : isProse ? PROSE_STYLE : TEXT_STYLE;
    return `<c ${place} s="${style}" t="inlineStr"><is><t xml:space="preserve">${escaped(value)}</t></is></c>`;
  };
  const frozen = isProse ? "" : '<pane xSplit="2" ySplit="1" topLeftCell="C2" activePane="bottomRight" state="frozen"/>';
  const columns = widths.map((width, at) => `<col min="${at + 1}" max="${at + 1}" width="${width}" customWidth="1"/>`);
  const body = rows.map((values, row) => `<row r="${row + 1}">${values.map((value, column) => cell(value, column, row)).join("")}</row>`);
  return `<worksheet xmlns="${OFFICE}/spreadsheetml/2006/main"><sheetViews><sheetView workbookViewId="0">${frozen}</sheetView></sheetViews>
<cols>${columns.join("")}</cols><sheetData>${body.join("")}</sheetData></worksheet>`;
}

// Each sheet has a `name`, `rows` of which the first is bold, and the `widths` of its columns.
function workbook(sheets) {
  const parts = [...sheets.map((sheet, at) => ["worksheet", `worksheets/sheet${at + 1}.xml`, sheetXml(sheet)]), ["styles", "styles.xml", STYLES]];
  const links = (targets) => `<Relationships xmlns="${OFFICE}/package/2006/relationships">${targets
    .map(([kind, path], at) => `<Relationship Id="rId${at + 1}" Type="${OFFICE}/officeDocument/2006/relationships/${kind}" Target="${path}"/>`)
    .join("")}</Relationships>`;
  const types = [["sheet.main", "workbook.xml"], ...parts].map(([kind, path]) => `<Override PartName="/xl/${path}" ContentType="${SPREADSHEET}.${kind}+xml"/>`);
  const listed = sheets.map(({ name }, at) => `<sheet name="${name}" sheetId="${at + 1}" r:id="rId${at + 1}"/>`);
  const files = [
    ["[Content_Types].xml", `<Types xmlns="${OFFICE}/package/2006/content-types"><Default Extension="xml" ContentType="application/xml"/>
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>${types.join("")}</Types>`],
    ["_rels/.rels", links([["officeDocument", "xl/workbook.xml"]])],
    ["xl/workbook.xml", `<workbook xmlns="${OFFICE}/spreadsheetml/2006/main" xmlns:r="${OFFICE}/officeDocument/2006/relationships">
<bookViews><workbookView/></bookViews><sheets>${listed.join("")}</sheets></workbook>`],
    ["xl/_rels/workbook.xml.rels", links(parts)],
    ...parts.map(([, path, xml]) => [`xl/${path}`, xml]),
  ];
  const encoded = files.map(([path, xml]) => [path, fflate.strToU8(`<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n${xml}`)]);
  return new Blob([fflate.zipSync(Object.fromEntries(encoded))], { type: `${SPREADSHEET}.sheet` });
}

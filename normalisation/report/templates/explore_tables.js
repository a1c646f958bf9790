// The Python model's results, looked up at a setting: a lesson and its controls' positions.

async function unpack({ type, base64, stride }) {
  const text = atob(base64);
  const deflated = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) deflated[index] = text.charCodeAt(index);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = window[type].BYTES_PER_ELEMENT;
  const values = new window[type](planes.length / width);
  const bytes = new Uint8Array(values.buffer);
  for (let plane = 0, from = 0; plane < width; plane++) {
    for (let to = plane; to < bytes.length; to += width) bytes[to] = planes[from++];
  }
  if (stride) for (let index = stride; index < values.length; index++) values[index] += values[index - stride];
  return values;
}

for (const table of model.lessons.flatMap(({ tables }) => Object.values(tables))) table.values = await unpack(table);
for (const mesh of model.bodies.flatMap(({ bones, tubes }) => [bones, tubes])) {
  for (const name of Object.keys(mesh)) mesh[name] = await unpack(mesh[name]);
}

function current() {
  const lesson = model.lessons[chosen("lesson")];
  const form = new FormData(byId(lesson.name));
  const at = Object.fromEntries(lesson.controls.map(({ name }) => [name, Number(form.get(name))]));
  at.body = lesson.bodies.length > 1 ? chosen("sex") * model.sizes + chosen("size") : 0;
  return { lesson, at, body: model.bodies[lesson.bodies[at.body]] };
}

let now = current();
let pinned = null;

// A table's leading dimensions are the body and the controls; the rest of it is returned flat.
function part({ dims, shape, values }, at) {
  let start = 0;
  let size = values.length;
  dims.forEach((dim, index) => {
    if (!(dim in at)) return;
    size /= shape[index];
    start += size * at[dim];
  });
  return values.slice(start, start + size);
}

function lookUp(name, { lesson, at } = now) {
  const table = lesson.tables[name];
  return Array.from(part(table, at), (value) => value * table.step);
}

const moved = (positions, setting = now) => ({ ...setting, at: { ...setting.at, ...positions } });
const isHeld = (setting = now) => lookUp("held", setting)[0] === 1;
const optionsOf = ({ lesson, at } = now) =>
  Object.fromEntries(lesson.options.map((option) => [option.flag, part(option, at)[0]]));

function commandOf(setting) {
  const given = Object.entries(optionsOf(setting)).filter(([, value]) => value !== null);
  return ["spinegain load", setting.body.options, ...given.flat()].join(" ");
}

// Tables run from T12/L1 down, and put the sagittal axis first.
const JOINT_ROWS = [5, 4, 3, 2, 1, 0];
const AXIS_COLUMNS = [2, 0, 1];

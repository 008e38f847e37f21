// Reads what packing.py wrote.

const ARRAYS = { uint8: Uint8Array, uint32: Uint32Array, float32: Float32Array, float64: Float64Array };

function decompress(element) {
  const text = atob(element.textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function unpack(element) {
  const buffer = await decompress(element).arrayBuffer();
  const size = new DataView(buffer).getUint32(0, true);
  const body = new Uint8Array(buffer, 4 + size);
  return JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)), (_, value) => {
    if (value?.dtype) return readArray(body, value);
    return value?.steps ? readTimes(value) : value;
  });
}

function readArray(body, { dtype, offset, length }) {
  const array = new ARRAYS[dtype](length);
  const bytes = new Uint8Array(array.buffer);
  const width = array.BYTES_PER_ELEMENT;
  for (let plane = 0; plane < width; plane++) {
    for (let i = 0; i < length; i++) bytes[i * width + plane] = body[offset + plane * length + i];
  }
  return array;
}

function readTimes({ origin, unit, steps }) {
  let time = origin;
  return steps.map((step) => (time += step * unit));
}

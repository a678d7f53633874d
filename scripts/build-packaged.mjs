// Takes the WASM of the default Opus and AMR decoders out of their packages, and writes it beside our kernels. Loading
// and unpacking a package would cost every thread tens of milliseconds; a kernel loads in one or two.
import { writeKernel } from './build-kernels.mjs';

const PAGE_BYTES = 64 * 1024;
const PREAMBLE_BYTES = 8;
const SectionId = { memory: 5, global: 6 };
/** The count of memories, then the first one's flags. */
const MEMORY_LIMITS_OFFSET = 2;
/** The count of globals, then the first one's type, its mutability and the opcode `i32.const`. */
const STACK_POINTER_OFFSET = 4;

/** Both are as in wasm/decoders/packaged/libopus.ts, which says why. */
const OPUS_EXTRA_STACK_BYTES = 64 * 1024;
const OPUS_MAX_HEAP_BYTES = 64 * 1024 * 1024;

/** The last binary that the engine is given while `start` runs. Any before it is the package's unpacker. */
async function binaryCompiledBy(start) {
  const { compile, instantiate } = WebAssembly;
  let binary;
  const watching =
    (original) =>
    async (source, ...rest) => {
      if (source instanceof Uint8Array) binary = source.slice();
      return original(source, ...rest);
    };
  Object.assign(WebAssembly, { compile: watching(compile), instantiate: watching(instantiate) });
  // Node 20 can deadlock when an asynchronous compilation is all that its event loop waits for.
  const timer = setInterval(() => {}, 1000);
  try {
    await start();
  } finally {
    clearInterval(timer);
    Object.assign(WebAssembly, { compile, instantiate });
  }
  return binary;
}

function readLeb128(bytes, start) {
  let value = 0;
  let end = start;
  do value |= (bytes[end] & 0x7f) << (7 * (end - start));
  while (bytes[end++] & 0x80);
  return { value, end };
}

/** Writes in as many bytes as the old number has, which must be enough, and returns where they end. */
function replaceLeb128(bytes, start, value) {
  const { end } = readLeb128(bytes, start);
  for (let index = start; index < end; index++) {
    bytes[index] = (bytes[index] & 0x80) | ((value >> (7 * (index - start))) & 0x7f);
  }
  if (readLeb128(bytes, start).value !== value) throw new Error(`${value} does not fit its place in the WASM binary`);
  return end;
}

function sectionStart(binary, id) {
  for (let start = PREAMBLE_BYTES; start < binary.length; ) {
    const size = readLeb128(binary, start + 1);
    if (binary[start] === id) return size.end;
    start = size.end + size.value;
  }
  throw new Error(`The WASM binary has no section ${id}`);
}

/**
 * Moves the top of the stack, which is the first value of a build's only global, up by `stackBytes`.
 * The memory then starts just above it, and may be grown by `maxHeapBytes`.
 */
function resizeMemory(binary, stackBytes, maxHeapBytes) {
  const stackPointer = sectionStart(binary, SectionId.global) + STACK_POINTER_OFFSET;
  const stackTop = readLeb128(binary, stackPointer).value + stackBytes;
  replaceLeb128(binary, stackPointer, stackTop);
  const minPages = Math.ceil(stackTop / PAGE_BYTES) + 1;
  const maximum = replaceLeb128(binary, sectionStart(binary, SectionId.memory) + MEMORY_LIMITS_OFFSET, minPages);
  replaceLeb128(binary, maximum, minPages + maxHeapBytes / PAGE_BYTES);
}

export async function buildPackaged() {
  const libopus = await binaryCompiledBy(async () => new (await import('opus-decoder')).OpusDecoder().ready);
  resizeMemory(libopus, OPUS_EXTRA_STACK_BYTES, OPUS_MAX_HEAP_BYTES);
  writeKernel('libopus', libopus);
  writeKernel('opencore-amr', await binaryCompiledBy(async () => (await import('@audio/decode-amr')).decoder()));
}

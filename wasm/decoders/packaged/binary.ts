// Gets the WASM binary out of a wasm-audio-decoders package, without starting one of the package's own decoders.
// All of this is private to the packages, and holds for the exact versions in package.json.

/** The function that a package makes its packet decoders with. */
type PacketDecoderFunction = (this: object) => unknown;

/** It has `wasm`, the packed binary, once it has been constructed. */
export type EmscriptenGlue = (new () => unknown) & { readonly wasm: string };

export interface PackageSource {
  readonly packageName: string;
  importPacketDecoder(): Promise<unknown>;
}

interface PacketDecoderFields {
  readonly _EmscriptenWASM: EmscriptenGlue;
  readonly _WASMAudioDecoderCommon: (new () => unknown) & {
    inflateDynEncodeString(packed: string): Promise<Uint8Array<ArrayBuffer>>;
  };
}

/** The packages that also read containers export only an outer class, which hands the function to one of its methods. */
export function packetDecoderOf(outerClass: new () => object): PacketDecoderFunction {
  let found: unknown;
  class Onlooker extends outerClass {}
  for (const method of Object.getOwnPropertySymbols(outerClass.prototype)) {
    Object.defineProperty(Onlooker.prototype, method, { value: (argument: unknown) => (found ??= argument) });
  }
  new Onlooker();
  return found as PacketDecoderFunction;
}

export async function unpackBinary(source: PackageSource): Promise<Uint8Array<ArrayBuffer>> {
  const packetDecoder = (await source.importPacketDecoder()) as PacketDecoderFunction;
  // The function sets its fields and then calls `_init`, which would compile and start the decoder.
  const doNothing = (): void => {};
  const fields = Object.defineProperty({}, '_init', { get: () => doNothing, set: doNothing }) as PacketDecoderFields;
  packetDecoder.call(fields);
  // Both of these define their static members when they are first constructed.
  new fields._EmscriptenWASM();
  new fields._WASMAudioDecoderCommon();
  return fields._WASMAudioDecoderCommon.inflateDynEncodeString(fields._EmscriptenWASM.wasm);
}

export const PAGE_BYTES = 64 * 1024;

const PREAMBLE_BYTES = 8;
const SectionId = { memory: 5, global: 6 } as const;
/** The count of memories, then the first one's flags. */
const MEMORY_LIMITS_OFFSET = 2;
/** The count of globals, then the first one's type, its mutability and the opcode `i32.const`. */
const STACK_POINTER_OFFSET = 4;

function readLeb128(bytes: Uint8Array, start: number): { value: number; end: number } {
  let value = 0;
  let end = start;
  do value |= (bytes[end] & 0x7f) << (7 * (end - start));
  while (bytes[end++] & 0x80);
  return { value, end };
}

/** Writes in as many bytes as the old number has, which must be enough, and returns where they end. */
function replaceLeb128(bytes: Uint8Array, start: number, value: number): number {
  const { end } = readLeb128(bytes, start);
  for (let index = start; index < end; index++) {
    bytes[index] = (bytes[index] & 0x80) | ((value >> (7 * (index - start))) & 0x7f);
  }
  return end;
}

function sectionStart(binary: Uint8Array, id: number): number {
  for (let start = PREAMBLE_BYTES; start < binary.length; ) {
    const size = readLeb128(binary, start + 1);
    if (binary[start] === id) return size.end;
    start = size.end + size.value;
  }
  throw new Error(`The WASM binary has no section ${id}`);
}

/**
 * Moves the top of the stack, which is the first value of a build's only global, up by `stackBytes`, to below 1 MiB.
 * The memory then starts just above it, and may be grown by `maxHeapBytes`.
 */
export function resizeMemory(binary: Uint8Array, stackBytes: number, maxHeapBytes: number): void {
  const stackPointer = sectionStart(binary, SectionId.global) + STACK_POINTER_OFFSET;
  const stackTop = readLeb128(binary, stackPointer).value + stackBytes;
  replaceLeb128(binary, stackPointer, stackTop);
  const minPages = Math.ceil(stackTop / PAGE_BYTES) + 1;
  const maximum = replaceLeb128(binary, sectionStart(binary, SectionId.memory) + MEMORY_LIMITS_OFFSET, minPages);
  replaceLeb128(binary, maximum, minPages + maxHeapBytes / PAGE_BYTES);
}

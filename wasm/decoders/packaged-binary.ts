// Gets the WASM binary out of a wasm-audio-decoders package, without starting one of the package's own decoders.
// All of this is private to the packages, and holds for the exact versions in package.json.

/** The function that a package makes its packet decoders with. */
export type PacketDecoderFunction = (this: object) => unknown;

interface PacketDecoderFields {
  readonly _EmscriptenWASM: (new () => unknown) & { readonly wasm: string };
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

export function unpackBinary(packetDecoder: PacketDecoderFunction): Promise<Uint8Array<ArrayBuffer>> {
  // The function sets its fields and then calls `_init`, which would compile and start the decoder.
  const doNothing = (): void => {};
  const fields = Object.defineProperty({}, '_init', { get: () => doNothing, set: doNothing }) as PacketDecoderFields;
  packetDecoder.call(fields);
  // Both of these define their static members when they are first constructed.
  new fields._EmscriptenWASM();
  new fields._WASMAudioDecoderCommon();
  return fields._WASMAudioDecoderCommon.inflateDynEncodeString(fields._EmscriptenWASM.wasm);
}

const PREAMBLE_BYTES = 8;
const GLOBAL_SECTION_ID = 6;
/** The count of globals, then the first one's type, its mutability and the opcode `i32.const`. */
const STACK_POINTER_OFFSET = 4;
/** Enough for addresses below 1 MiB, and what the builds use. */
const STACK_POINTER_BYTES = 3;

function readLeb128(bytes: Uint8Array, start: number): { value: number; end: number } {
  let value = 0;
  let end = start;
  do value |= (bytes[end] & 0x7f) << (7 * (end - start));
  while (bytes[end++] & 0x80);
  return { value, end };
}

function sectionStart(binary: Uint8Array, id: number): number {
  for (let start = PREAMBLE_BYTES; start < binary.length; ) {
    const size = readLeb128(binary, start + 1);
    if (binary[start] === id) return size.end;
    start = size.end + size.value;
  }
  throw new Error(`The WASM binary has no section ${id}`);
}

/** Moves the top of the stack, which is the first value of a build's only global, up by `byteCount`. */
export function raiseStackTop(binary: Uint8Array, byteCount: number): void {
  const start = sectionStart(binary, GLOBAL_SECTION_ID) + STACK_POINTER_OFFSET;
  const top = readLeb128(binary, start).value + byteCount;
  for (let index = 0; index < STACK_POINTER_BYTES; index++) {
    binary[start + index] = (binary[start + index] & 0x80) | ((top >> (7 * index)) & 0x7f);
  }
}

// What a WASM build of the Fraunhofer FDK AAC library must offer, and what it is given in return.
import { invalidValue, printable } from '../../../codec-core/errors.js';

/** The library's own C interface, as in its `aacdecoder_lib.h`, with 16-bit samples. A result of 0 is success. */
export interface FdkExports {
  readonly memory: WebAssembly.Memory;
  malloc(byteCount: number): number;
  free(address: number): void;
  aacDecoder_Open(transport: number, layerCount: number): number;
  aacDecoder_ConfigRaw(handle: number, bufferList: number, sizeList: number): number;
  aacDecoder_Fill(handle: number, bufferList: number, sizeList: number, bytesLeft: number): number;
  aacDecoder_DecodeFrame(handle: number, pcm: number, sampleCapacity: number, flags: number): number;
  aacDecoder_GetStreamInfo(handle: number): number;
  aacDecoder_SetParam(handle: number, parameter: number, value: number): number;
  aacDecoder_Close(handle: number): void;
}

const EXPORT_KINDS: Readonly<Record<keyof FdkExports, WebAssembly.ImportExportKind>> = {
  memory: 'memory',
  malloc: 'function',
  free: 'function',
  aacDecoder_Open: 'function',
  aacDecoder_ConfigRaw: 'function',
  aacDecoder_Fill: 'function',
  aacDecoder_DecodeFrame: 'function',
  aacDecoder_GetStreamInfo: 'function',
  aacDecoder_SetParam: 'function',
  aacDecoder_Close: 'function',
};

/** Throws `INVALID_VAL`, naming what is wrong, unless the module has every export and imports only functions. */
export function checkFdkModule(module: WebAssembly.Module): void {
  const kinds = new Map(WebAssembly.Module.exports(module).map(({ name, kind }) => [name, kind]));
  const missing = Object.entries(EXPORT_KINDS).filter(([name, kind]) => kinds.get(name) !== kind);
  if (missing.length > 0) {
    throw invalidValue(`The fdk-aac module does not export ${missing.map(([name]) => name).join(', ')}`);
  }
  const unmet = WebAssembly.Module.imports(module).find(({ kind }) => kind !== 'function');
  if (unmet) {
    const name = printable(`${unmet.module}.${unmet.name}`);
    throw invalidValue(`The fdk-aac module imports the ${unmet.kind} ${name}; it must be a standalone build`);
  }
}

const ERRNO_BAD_FILE = 8;

type HostFunction = (...values: number[]) => number;

/** The module finds no files, arguments or environment. A call to anything else is a crash, and says what was called. */
function standIn({ module, name }: WebAssembly.ModuleImportDescriptor, memory: () => WebAssembly.Memory): HostFunction {
  if (name === 'environ_sizes_get' || name === 'args_sizes_get') {
    return (countOut, byteCountOut) => {
      for (const address of [countOut, byteCountOut]) new DataView(memory().buffer).setUint32(address, 0);
      return 0;
    };
  }
  if (name === 'environ_get' || name === 'args_get' || name === 'emscripten_notify_memory_growth') return () => 0;
  if (module.startsWith('wasi') && name !== 'proc_exit') return () => ERRNO_BAD_FILE;
  return () => {
    throw new Error(`The fdk-aac module called ${printable(`${module}.${name}`)}`);
  };
}

export async function instantiateFdk(module: WebAssembly.Module): Promise<FdkExports> {
  checkFdkModule(module);
  const imports: Record<string, WebAssembly.ModuleImports> = Object.create(null);
  for (const wanted of WebAssembly.Module.imports(module)) {
    imports[wanted.module] ??= Object.create(null);
    imports[wanted.module][wanted.name] = standIn(wanted, () => exports.memory as WebAssembly.Memory);
  }
  const { exports }: WebAssembly.Instance = new WebAssembly.Instance(module, imports);
  const initialize = exports._initialize ?? exports.__wasm_call_ctors;
  if (typeof initialize === 'function') initialize();
  return exports as unknown as FdkExports;
}

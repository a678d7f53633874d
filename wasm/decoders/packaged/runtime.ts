// The wasm-audio-decoders packages wrap their WASM in JavaScript that allocates for every packet and writes to the
// console. The adapters take the binary from a package and run instances of their own. The names and offsets
// that they rely on hold for the exact versions in package.json.
import { loadBinary } from '#wasm/decoders/packaged/binary';
import { DecantError } from '../../../codec-core/errors.js';
import { PAGE_BYTES, type PackageSource, resizeMemory } from './binary.js';

/** What every build exports beside its codec's functions. */
export interface Runtime {
  readonly memory: WebAssembly.Memory;
  initialize(): void;
  malloc(byteCount: number): number;
}

export interface PackagedBuild<Exports> extends PackageSource {
  /** The library inside, for messages. */
  readonly library: string;
  /** The minified name of each export. */
  readonly exportNames: Readonly<Record<keyof Exports, string>>;
  /** The minified names of the imports that a working decoder may call. */
  readonly importNames: { readonly growHeap: string; readonly writeFile?: string };
  /** The builds have 64 KiB of stack and no guard below it, so that a deeper call writes over their own tables. */
  readonly extraStackBytes?: number;
  readonly mathImports?: Readonly<Record<string, (...operands: number[]) => number>>;
}

const ERRNO_BAD_FILE = 8;

export const KIB = 1024;
export const MAX_HEAP_BYTES = 64 * KIB * KIB;

function importsFor<Exports>(module: WebAssembly.Module, build: PackagedBuild<Exports>): WebAssembly.Imports {
  const { library, importNames } = build;
  const imports: WebAssembly.ModuleImports = {};
  for (const { name } of WebAssembly.Module.imports(module)) {
    imports[name] = () => {
      throw new Error(`${library} aborted`);
    };
  }
  // The libraries do not check what malloc returns.
  imports[importNames.growHeap] = () => {
    throw new DecantError('LIMIT_EXCEEDED', `The stream needs more memory than ${library} is given`);
  };
  if (importNames.writeFile) imports[importNames.writeFile] = () => ERRNO_BAD_FILE;
  return { a: { ...imports, ...build.mathImports } };
}

async function compile(source: PackageSource, extraStackBytes: number): Promise<WebAssembly.Module> {
  const binary = await loadBinary(source);
  resizeMemory(binary, extraStackBytes, MAX_HEAP_BYTES);
  return new WebAssembly.Module(binary);
}

/**
 * Returns a function that makes a fresh instance of a build. The module is compiled once a thread, on first use.
 * An instance's memory has a fixed size, so views of it stay valid. Ask for no more than is needed: even untouched
 * memory hastens the next garbage collection, and the packages' own 16 MiB or more triple the cost of an instance.
 */
export function packagedLoader<Exports extends Runtime>(
  build: PackagedBuild<Exports>,
): (heapBytes: number) => Promise<Exports> {
  const { extraStackBytes = 0 } = build;
  let compiled: Promise<WebAssembly.Module> | undefined;
  return async (heapBytes) => {
    compiled ??= compile(build, extraStackBytes);
    const module = await compiled;
    const { exports } = new WebAssembly.Instance(module, importsFor(module, build));
    const named = Object.entries<string>(build.exportNames).map(([name, minified]) => [name, exports[minified]]);
    const wasm = Object.fromEntries(named) as Exports;
    wasm.memory.grow(Math.ceil(Math.min(heapBytes, MAX_HEAP_BYTES) / PAGE_BYTES));
    wasm.initialize();
    // The heap starts where the stack used to end, so its first block holds the new stack.
    wasm.malloc(extraStackBytes);
    return wasm;
  };
}

/** One 32-bit variable in WASM memory, such as a field of a C structure or an argument that a function writes to. */
export function int32At({ memory }: Runtime, address: number): Int32Array {
  return new Int32Array(memory.buffer, address, 1);
}

export function allocateInt32(wasm: Runtime): Int32Array {
  return int32At(wasm, wasm.malloc(Int32Array.BYTES_PER_ELEMENT)).fill(0);
}

/** The view's `byteOffset` is its address. */
export function allocateBytes(wasm: Runtime, byteCount: number): Uint8Array {
  return new Uint8Array(wasm.memory.buffer, wasm.malloc(byteCount), byteCount);
}

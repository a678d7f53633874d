// Runs an Emscripten build that scripts/build-packaged.mjs took out of its package, without the package's JavaScript.
// The minified names hold for the exact versions in package.json.
import { decodeBase64 } from '#wasm/base64';
import { DecantError } from '../../../codec-core/errors.js';

/** What every build exports beside its codec's functions. */
export interface EmscriptenExports {
  readonly memory: WebAssembly.Memory;
  initialize(): void;
  malloc(byteCount: number): number;
}

export interface EmscriptenBuild<Exports> {
  /** The library inside, for messages. */
  readonly library: string;
  readonly base64: string;
  /** The minified name of each export. */
  readonly exportNames: Readonly<Record<keyof Exports, string>>;
  /** The minified name of the import that asks for more memory. */
  readonly growHeapName: string;
  readonly mathImports?: Readonly<Record<string, (operand: number) => number>>;
}

const PAGE_BYTES = 64 * 1024;

function importsFor<Exports>(module: WebAssembly.Module, build: EmscriptenBuild<Exports>): WebAssembly.Imports {
  const imports: WebAssembly.ModuleImports = {};
  for (const { name } of WebAssembly.Module.imports(module)) {
    imports[name] = () => {
      throw new Error(`${build.library} aborted`);
    };
  }
  // The libraries do not check what malloc returns.
  imports[build.growHeapName] = () => {
    throw new DecantError('LIMIT_EXCEEDED', `The stream needs more memory than ${build.library} is given`);
  };
  return { a: { ...imports, ...build.mathImports } };
}

/**
 * Returns a function that makes a fresh instance of a build. The module is compiled once a thread, on first use.
 * An instance's memory has a fixed size, so views of it stay valid. Add no more than is needed: even untouched
 * memory hastens the next garbage collection.
 */
export function emscriptenLoader<Exports extends EmscriptenExports>(
  build: EmscriptenBuild<Exports>,
): (addedHeapBytes: number) => Exports {
  let module: WebAssembly.Module | undefined;
  return (addedHeapBytes) => {
    module ??= new WebAssembly.Module(decodeBase64(build.base64));
    const { exports } = new WebAssembly.Instance(module, importsFor(module, build));
    const named = Object.entries<string>(build.exportNames).map(([name, minified]) => [name, exports[minified]]);
    const wasm = Object.fromEntries(named) as Exports;
    wasm.memory.grow(Math.ceil(addedHeapBytes / PAGE_BYTES));
    wasm.initialize();
    return wasm;
  };
}

/** The view's `byteOffset` is its address. */
export function allocateBytes(wasm: EmscriptenExports, byteCount: number): Uint8Array {
  return new Uint8Array(wasm.memory.buffer, wasm.malloc(byteCount), byteCount);
}

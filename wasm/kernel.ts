import { decodeBase64 } from '#wasm/base64';

/** What every kernel exports beside its own functions. */
export interface KernelExports {
  readonly memory: WebAssembly.Memory;
}

/**
 * Returns a function that makes a fresh instance of a kernel. The binary is compiled once a thread, on first use.
 *
 * All WASM here is compiled and instantiated synchronously. That is quick, since engines compile functions lazily, and
 * Node 20 can deadlock when an asynchronous compilation is all that its event loop waits for.
 */
export function kernelLoader<Exports extends KernelExports>(base64: string): () => Exports {
  let module: WebAssembly.Module | undefined;
  return () => {
    module ??= new WebAssembly.Module(decodeBase64(base64));
    return new WebAssembly.Instance(module).exports as unknown as Exports;
  };
}

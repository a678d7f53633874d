/** What every kernel exports beside its own functions. */
export interface KernelExports {
  readonly memory: WebAssembly.Memory;
}

/** Returns a function that makes a fresh instance of a kernel. The binary is compiled once a thread, on first use. */
export function kernelLoader<Exports extends KernelExports>(base64: string): () => Promise<Exports> {
  let compiled: Promise<WebAssembly.Module> | undefined;
  return async () => {
    compiled ??= WebAssembly.compile(decodeBase64(base64));
    const instance = await WebAssembly.instantiate(await compiled);
    return instance.exports as unknown as Exports;
  };
}

function decodeBase64(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

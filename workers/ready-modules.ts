/** scripts/build-web.mjs defines it as the URL of the module that it builds. */
declare const READY_MODULE_URL: string | undefined;

/** The URL of another file in dist/web, if this code runs from there and has not been through a bundler. */
export function readyModule(name: string): URL | undefined {
  return typeof READY_MODULE_URL === 'string' ? new URL(name, READY_MODULE_URL) : undefined;
}

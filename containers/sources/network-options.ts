/** How a URL is read. */
export interface NetworkOptions {
  /** Sent with every request to the URL's own origin, and to no other. */
  readonly headers?: Readonly<Record<string, string>> | Iterable<readonly [string, string]>;
  /** Makes every request, in place of the global `fetch`. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /**
   * How often in a row a request that drops, or is answered with 5xx or 429, is made again. Defaults to 5, and to 3
   * for the request that opens a URL.
   */
  readonly retries?: number;
}

/** What opening a source takes. Aborting `signal` closes the source. */
export interface SourceOptions extends NetworkOptions {
  readonly signal?: AbortSignal | undefined;
  /** Whether to ask a radio station for its titles, which costs a page a preflight. */
  readonly wantsTitles?: boolean | undefined;
}

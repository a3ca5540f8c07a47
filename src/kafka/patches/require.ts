import { createRequire } from "node:module";

/** kafkajs is CommonJS, and its private modules are patched in the cache of this loader. */
export const require = createRequire(import.meta.url);

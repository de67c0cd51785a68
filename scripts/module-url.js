// Stands in for import.meta.url in the CommonJS build.
import { pathToFileURL } from 'node:url';

export const moduleUrl = /* @__PURE__ */ (() => pathToFileURL(__filename).href)();

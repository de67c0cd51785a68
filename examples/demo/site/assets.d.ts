// The build copies these files into the site, and an import of one gives its relative address.
declare module '*.wasm' {
  const url: string;
  export default url;
}
declare module '*.tsv' {
  const url: string;
  export default url;
}

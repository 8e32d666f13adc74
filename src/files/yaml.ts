// The build puts the ES modules of the yaml package in this file's place. Its entry for Node calls require, which fails in a
// user's ES bundle.
export { isMap, isScalar, LineCounter, parseDocument, visit } from "yaml";

export { ApiError, api, type Schemas } from "./client";
export { firstPages, type Resource, useAction, usePaged, useResource, useSettled } from "./hooks";

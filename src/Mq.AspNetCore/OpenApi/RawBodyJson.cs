using System.Text.Json.Serialization;

namespace Mq.AspNetCore.OpenApi;

/// <summary>The OpenAPI generator asks for the JSON contract of every body, even of one that is not JSON.</summary>
[JsonSerializable(typeof(Stream))]
internal sealed partial class RawBodyJson : JsonSerializerContext;

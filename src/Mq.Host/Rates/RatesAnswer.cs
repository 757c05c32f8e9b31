using System.Text.Json;
using System.Text.Json.Serialization;
using Mq.Host.Http.Wire;

namespace Mq.Host.Rates;

/// <param name="Queues">By name. A queue is missing until it has been read twice.</param>
internal sealed record RatesAnswer(IReadOnlyDictionary<string, QueueRates> Queues)
{
    public const string Path = "v1/rates";
}

[JsonSourceGenerationOptions(GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(RatesAnswer))]
internal sealed partial class RatesJson : JsonSerializerContext
{
    public static RatesJson Api { get; } = new(WireJson.Configure(new JsonSerializerOptions()));
}

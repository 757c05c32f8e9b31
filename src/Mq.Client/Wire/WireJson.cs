using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>
/// The JSON of the HTTP API, shared by the server and the command line. It is generated, so that neither needs
/// reflection when it starts.
/// </summary>
[JsonSourceGenerationOptions(GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(BatchRequest))]
[JsonSerializable(typeof(BatchAnswer))]
[JsonSerializable(typeof(PublishAnswer))]
[JsonSerializable(typeof(LimitsAnswer))]
[JsonSerializable(typeof(CheckpointAnswer))]
[JsonSerializable(typeof(AuditAnswer))]
[JsonSerializable(typeof(TakeAnswer))]
[JsonSerializable(typeof(LeasesRequest))]
[JsonSerializable(typeof(LeasesAnswer))]
[JsonSerializable(typeof(QueuesAnswer))]
[JsonSerializable(typeof(RatesAnswer))]
[JsonSerializable(typeof(DeadAnswer))]
[JsonSerializable(typeof(Cluster.ClusterStatus))]
[JsonSerializable(typeof(SelectionRequest))]
[JsonSerializable(typeof(RedriveAnswer))]
[JsonSerializable(typeof(RetryNowRequest))]
[JsonSerializable(typeof(RetryAnswer))]
[JsonSerializable(typeof(CancelRequest))]
[JsonSerializable(typeof(CancelAnswer))]
[JsonSerializable(typeof(FoundAnswer))]
[JsonSerializable(typeof(FoundIdsAnswer))]
[JsonSerializable(typeof(SignalRequest))]
[JsonSerializable(typeof(SignalAnswer))]
[JsonSerializable(typeof(PurgeAnswer))]
[JsonSerializable(typeof(ConsumerRequest))]
[JsonSerializable(typeof(GraphRequest))]
[JsonSerializable(typeof(SchedulesAnswer))]
[JsonSerializable(typeof(RunAnswer))]
[JsonSerializable(typeof(AccessAnswer))]
[JsonSerializable(typeof(HealthAnswer))]
[JsonSerializable(typeof(Problem))]
internal sealed partial class WireJson : JsonSerializerContext
{
    public const int MaxDepth = 16;

    public static WireJson Api { get; } = new(Configure(new JsonSerializerOptions()));

    public static JsonSerializerOptions Configure(JsonSerializerOptions options)
    {
        options.PropertyNamingPolicy = JsonNamingPolicy.CamelCase;
        options.DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull;
        options.MaxDepth = MaxDepth;
        options.AllowDuplicateProperties = false;
        options.RespectNullableAnnotations = true;
        // Control characters are still escaped. Answers are never served as HTML.
        options.Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping;
        options.Converters.Add(EnumConverter<MessageState>(JsonNamingPolicy.CamelCase));
        options.Converters.Add(EnumConverter<DeliveryState>(JsonNamingPolicy.CamelCase));
        options.Converters.Add(EnumConverter<RunOn>(JsonNamingPolicy.CamelCase));
        options.Converters.Add(EnumConverter<ScheduleMissed>(JsonNamingPolicy.CamelCase));
        options.Converters.Add(EnumConverter<ScheduleOverlap>(JsonNamingPolicy.CamelCase));
        options.Converters.Add(EnumConverter<MqError>(JsonNamingPolicy.KebabCaseLower));
        return options;
    }

    private static JsonStringEnumConverter<T> EnumConverter<T>(JsonNamingPolicy naming)
        where T : struct, Enum => new(naming, allowIntegerValues: false);
}

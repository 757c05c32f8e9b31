using System.Text.Json;
using System.Text.Json.Serialization;
using Mq.AspNetCore.Routes.Trends;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Dashboard;

/// <summary>The JSON of the dashboard's own routes, written as the rest of the API's is.</summary>
[JsonSourceGenerationOptions(GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(DeadGroupsAnswer))]
[JsonSerializable(typeof(StatusEvent))]
[JsonSerializable(typeof(TrendsAnswer))]
internal sealed partial class DashboardJson : JsonSerializerContext
{
    public static DashboardJson Api { get; } = new(WireJson.Configure(new JsonSerializerOptions()));
}

using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Client.Wire;
using Mq.Settings;

namespace Mq.AspNetCore.Routes;

/// <summary>Reads a request's fields as the configuration's keys, so that both take the same values.</summary>
internal static class ConsumerRequestExtensions
{
    public static void AddTo(this ConsumerRequest request, ConsumerGraph graph, string name)
    {
        const string Types = "pull or signal (other consumers are declared in the configuration)";
        var type = Parameters.Word(request.Type) ?? "pull";
        if (type == "pull")
            graph.PullConsumer(name, options => request.ApplyTo(options, type));
        else if (type == "signal")
            graph.SignalConsumer(name, options => request.ApplyTo(options, type));
        else
            throw Parameters.Invalid("type", request.Type!, Types);
    }

    private static void ApplyTo(this ConsumerRequest request, ConsumerOptions consumer, string type)
    {
        if (FieldOfOtherType(request, type) is { } field)
            throw new MqException(MqError.Invalid, $"a {type} consumer takes no {field}.");
        try
        {
            var json = JsonSerializer.SerializeToNode(request, WireJson.Api.ConsumerRequest)!;
            var section = new Section(ObjectNodeOf(json.AsObject()), folder: "");
            new ConsumerKeys(section, type).Apply(consumer);
        }
        catch (ConfigException e)
        {
            throw new MqException(MqError.Invalid, e.Message, e);
        }
    }

    private static string? FieldOfOtherType(ConsumerRequest request, string type)
    {
        if (type == "pull")
            return request.Timeout is null ? null : "timeout";
        return request switch
        {
            { Retry: not null } => "retry",
            { Breaker: not null } => "breaker",
            { Concurrency: not null } => "concurrency",
            { GroupConcurrency: not null } => "groupConcurrency",
            { Lease: not null } => "lease",
            { Rate: not null } => "rate",
            { Order: not null } => "order",
            _ => null,
        };
    }

    private static ConfigNode NodeOf(JsonNode json) =>
        json switch
        {
            JsonObject fields => ObjectNodeOf(fields),
            JsonArray items => new ListNode(Origin.Unknown, [.. items.Select(item => NodeOf(item!))]),
            _ => new TextNode(Origin.Unknown, json.ToString(), Quoted: true),
        };

    private static ObjectNode ObjectNodeOf(JsonObject fields)
    {
        // Headers' names are the user's own, and stay as they are.
        var isHeaders = fields.Parent is not null && fields.GetPropertyName() == "headers";
        var node = new ObjectNode(Origin.Unknown, []);
        foreach (var (name, value) in fields)
        {
            var key = isHeaders ? name : JsonNamingPolicy.KebabCaseLower.ConvertName(name);
            node.Fields.Add(key, NodeOf(value!));
        }
        return node;
    }
}

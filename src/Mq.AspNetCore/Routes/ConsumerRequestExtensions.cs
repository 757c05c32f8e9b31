using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Client.Wire;
using Mq.Settings;

namespace Mq.AspNetCore.Routes;

/// <summary>Reads a request's fields as the configuration's keys, so that both take the same values.</summary>
internal static class ConsumerRequestExtensions
{
    public static void ApplyTo(this ConsumerRequest request, ConsumerOptions consumer)
    {
        if (request.Type is not null && Parameters.Word(request.Type) != "pull")
            throw Parameters.Invalid("type", request.Type, "pull (other consumers are declared in the configuration)");
        try
        {
            var json = JsonSerializer.SerializeToNode(request, WireJson.Api.ConsumerRequest)!;
            var section = new Section(ObjectNodeOf(json.AsObject()), folder: "");
            new ConsumerKeys(section, "pull").Apply(consumer);
        }
        catch (ConfigException e)
        {
            throw new MqException(MqError.Invalid, e.Message, e);
        }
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

using System.Text.Json;
using System.Text.Json.Nodes;
using Json.Schema;

namespace Mq.Host.Tests.AspNetCore.OpenApi;

/// <summary>One route of the OpenAPI document.</summary>
internal sealed record ApiOperation(string Path, HttpMethod Method, JsonNode Description)
{
    public string Id => (string)Description["operationId"]!;

    /// <summary>The schemas of its query parameters, by name.</summary>
    public Dictionary<string, JsonNode> Query =>
        (Description["parameters"]?.AsArray() ?? [])
            .Where(parameter => (string)parameter!["in"]! == "query")
            .ToDictionary(parameter => (string)parameter!["name"]!, parameter => parameter!["schema"]!);

    public string PathFor(string queue, string consumer, string id) =>
        Path.TrimStart('/')
            .Replace("{queue}", queue)
            .Replace("{consumer}", consumer)
            .Replace("{id}", id)
            .Replace("{range}", "5m")
            .Replace("{schedule}", "yearly");
}

/// <summary>A server's OpenAPI document, which checks requests and answers.</summary>
internal sealed class ApiContract
{
    private static readonly EvaluationOptions Options = new()
    {
        EvaluateAs = SpecVersion.Draft202012,
        OutputFormat = OutputFormat.List,
        RequireFormatValidation = true,
    };

    private ApiContract(JsonNode document)
    {
        Schemas = document["components"]!["schemas"]!.AsObject();
        // Answers are open to later fields, but one that the document lacks today is a fault.
        foreach (var (_, schema) in Schemas.Where(pair => pair.Value!["properties"] is not null))
            schema!["additionalProperties"] = false;
        Operations =
        [
            .. from path in document["paths"]!.AsObject()
            from method in path.Value!.AsObject()
            select new ApiOperation(path.Key, HttpMethod.Parse(method.Key), method.Value!),
        ];
    }

    public JsonObject Schemas { get; }

    public IReadOnlyList<ApiOperation> Operations { get; }

    public ApiOperation this[string id] => Operations.Single(operation => operation.Id == id);

    public static async Task<ApiContract> ReadAsync(HttpClient http)
    {
        var json = await http.GetStringAsync("openapi/v1.json");
        return new ApiContract(JsonNode.Parse(json.Replace("#/components/schemas/", "#/$defs/"))!);
    }

    /// <summary>Asserts that the answer is as the route describes it. Returns its JSON, if it has any.</summary>
    public async Task<JsonNode?> CheckAnswerAsync(ApiOperation operation, HttpResponseMessage response)
    {
        var status = (int)response.StatusCode;
        var responses = operation.Description["responses"]!;
        var described = responses[$"{status}"] ?? responses[$"{status / 100}XX"] ?? responses["default"]!;
        var contents = described["content"]?.AsObject() ?? [];
        var mediaType = response.Content.Headers.ContentType?.MediaType;
        if (mediaType is null)
        {
            Assert.Empty(contents);
            return null;
        }
        var content = Assert.Single(contents, pair => pair.Key.Split(';')[0] == mediaType).Value!;
        if (mediaType is not ("application/json" or "application/problem+json"))
            return null;
        var answer = JsonNode.Parse(await response.Content.ReadAsStringAsync());
        AssertValid(content["schema"]!, answer);
        return answer;
    }

    public void AssertValid(JsonNode schema, JsonNode? value)
    {
        var root = schema.DeepClone();
        root["$defs"] = Schemas.DeepClone();
        var result = JsonSchema.FromText(root.ToJsonString()).Evaluate(value, Options);
        if (!result.IsValid)
        {
            var faults = result.Details.Where(detail => detail.HasErrors);
            Assert.Fail(
                $"{value?.ToJsonString()} does not fit {schema.ToJsonString()}: {JsonSerializer.Serialize(faults)}"
            );
        }
    }
}

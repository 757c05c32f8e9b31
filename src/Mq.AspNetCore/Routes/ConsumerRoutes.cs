using Microsoft.AspNetCore.Http.HttpResults;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>The routes that add, remove, pause and resume consumers.</summary>
internal static class ConsumerRoutes
{
    public static void Map(RouteGroupBuilder queue, RouteGroupBuilder consumer)
    {
        queue
            .MapPut("/consumers", AddManyAsync)
            .WithNameAndSummary("addConsumers", "Adds pull or signal consumers, all or none.")
            .WithTags(RouteNames.GeneralTag);
        consumer
            .MapPut("", AddOneAsync)
            .WithNameAndSummary("addConsumer", "Adds or replaces a pull or signal consumer.")
            .WithTags(RouteNames.GeneralTag);
        consumer
            .MapDelete("", RemoveAsync)
            .WithNameAndSummary("removeConsumer", "Removes a consumer and ends its unfinished deliveries.")
            .WithTags(RouteNames.GeneralTag);
        consumer
            .MapPost("/pause", PauseAsync)
            .WithNameAndSummary("pause", "Stops a consumer from starting deliveries.")
            .WithTags(RouteNames.GeneralTag);
        consumer
            .MapPost("/resume", ResumeAsync)
            .WithNameAndSummary("resume", "Lets a paused consumer go on.")
            .WithTags(RouteNames.GeneralTag);
    }

    private static Task<NoContent> AddManyAsync(string queue, JsonBody<GraphRequest> body, ServedQueues queues) =>
        AddAsync(queues[queue], body.Value.Consumers);

    private static Task<NoContent> AddOneAsync(
        string queue,
        string consumer,
        JsonBody<ConsumerRequest> body,
        ServedQueues queues
    ) => AddAsync(queues[queue], new() { [consumer] = body.Value });

    private static async Task<NoContent> AddAsync(MessageQueue queue, Dictionary<string, ConsumerRequest?> consumers)
    {
        await queue.AddConsumersAsync(graph =>
        {
            if (consumers.Count == 0 || consumers.Count > Limits.Consumers)
                throw new MqException(MqError.Invalid, $"Declare from 1 to {Limits.Consumers} consumers.");
            foreach (var (name, request) in consumers)
                (request ?? new()).AddTo(graph, name);
        });
        return TypedResults.NoContent();
    }

    private static async Task<NoContent> RemoveAsync(string queue, string consumer, string? skip, ServedQueues queues)
    {
        await queues[queue].RemoveConsumerAsync(consumer, Parameters.Flag("skip", skip));
        return TypedResults.NoContent();
    }

    private static async Task<NoContent> PauseAsync(string queue, string consumer, ServedQueues queues)
    {
        await queues[queue].PauseAsync(consumer);
        return TypedResults.NoContent();
    }

    private static async Task<NoContent> ResumeAsync(string queue, string consumer, ServedQueues queues)
    {
        await queues[queue].ResumeAsync(consumer);
        return TypedResults.NoContent();
    }
}

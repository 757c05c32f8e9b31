using System.Text;

namespace Mq.Host.Tests.AspNetCore.Routes;

[Collection(nameof(ServedRoutes))]
public sealed class WaitingRoutesTests(ServedRoutes routes)
{
    [Theory]
    [InlineData("2130-01-31T09:00:00Z")]
    [InlineData("2130-01-31t09:00:00z")]
    [InlineData("2130-01-31T10:00:00%2B01:00")]
    [InlineData("2130-01-31T10:00:00+01:00")]
    [InlineData("2130-01-31%2010:00:00+01:00")]
    [InlineData("2130-01-31T03:30-05:30")]
    [InlineData("2130-01-31T09:00:00.000000001Z")]
    public async Task A_time_is_read_in_each_usual_spelling_even_if_its_plus_is_not_escaped(string time)
    {
        var nine = new DateTimeOffset(2130, 1, 31, 9, 0, 0, TimeSpan.Zero);
        foreach (var server in Enum.GetValues<Server>())
        {
            var message = await routes.StoreAsync(server, $"q/messages?at={time}&expires={time}&group=a%26b", [1]);

            Assert.Equal((nine, nine, "a&b"), (message.At!.Value, message.ExpiresAt!.Value, message.Group));
        }
    }

    [Theory]
    [InlineData("at", "2130-01-31T09:00:00", "has no offset. Write 2130-01-31T09:00:00Z for UTC")]
    [InlineData("expires", "2130-01-31", "has no offset")]
    [InlineData("at", "2h", "give a delay")]
    [InlineData("at", "2130-02-30T09:00:00Z", "at must be a time with an offset")]
    [InlineData("at", "9999-01-31T09:00:00Z", "before the year 9000")]
    [InlineData("expires", "3600", "expires must be a duration such as 2h, or a time")]
    [InlineData("expires", "0s", "longer than zero")]
    [InlineData("group", "", "A group")]
    public async Task A_bad_value_is_refused_with_its_cause_in_a_query_and_in_a_batch(
        string name,
        string value,
        string cause
    )
    {
        var batch = Encoding.UTF8.GetBytes($$"""{"messages":[{"body":"m","{{name}}":"{{value}}"}]}""");

        var single = await routes
            .PostAsync(Server.Host, $"q/messages?{name}={value}", [1])
            .RefusedAsync(400, "invalid");

        Assert.Contains(cause, single);
        Assert.Contains(cause, await routes.PostAsync(Server.Host, "q/batches", batch).RefusedAsync(400, "invalid"));
    }

    [Theory]
    [InlineData("", "{}", "id or its key")]
    [InlineData("id=0-1&key=k", "{}", "not both")]
    [InlineData("id=x", "{}", "An id must be")]
    [InlineData("key=k", """{"result":"a","error":"b"}""", "a result or an error, not both")]
    [InlineData("key=k", """{"error":""}""", "says why")]
    [InlineData("key=k", """{"eror":"no"}""", "unknown")]
    [InlineData("key=k&reason=no", "", "not 'reason'")]
    [InlineData("key=k&reject=true", "", "go in the JSON body")]
    public async Task A_signal_that_is_unclear_is_refused_and_not_taken_for_an_approval(
        string query,
        string body,
        string cause
    )
    {
        var posting = routes.PostAsync(Server.Host, $"q/consumers/work/signal?{query}", Encoding.UTF8.GetBytes(body));

        Assert.Contains(cause, await posting.RefusedAsync(400, "invalid"));
    }

    [Theory]
    [InlineData("""{"type":"signal","lease":"1m"}""", "a signal consumer takes no lease")]
    [InlineData("""{"type":"signal","retry":{}}""", "a signal consumer takes no retry")]
    [InlineData("""{"timeout":"1m"}""", "a pull consumer takes no timeout")]
    [InlineData("""{"delay":"soon"}""", "delay must be")]
    public async Task A_consumer_with_a_setting_that_it_cannot_use_is_refused(string body, string cause)
    {
        var putting = routes[Server.Host].PutAsync("v1/queues/q/consumers/odd", new StringContent(body));

        Assert.Contains(cause, await putting.RefusedAsync(400, "invalid"));
    }
}

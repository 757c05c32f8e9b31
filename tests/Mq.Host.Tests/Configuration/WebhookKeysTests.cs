using Mq.Host.Configuration;

namespace Mq.Host.Tests.Configuration;

public sealed class WebhookKeysTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("url = null", "url is missing")]
    [InlineData("url = \"ftp://ann:hush@127.0.0.1\"", "url must be an http or https URL")]
    [InlineData("url = \"/hush\"", "url must be an http or https URL")]
    [InlineData("retry.statuses = [200]", "statuses from 300 to 599")]
    [InlineData("breaker = 5", "breaker must be on, off, or a block")]
    [InlineData("breaker.failures = 0", "breaker.failures must be a whole number from 1")]
    [InlineData("breaker.pause = 1s", "breaker.pause is not a known key")]
    [InlineData("format = xml", "format must be raw or json")]
    [InlineData("secret = whsec_hush", "secret must hold whsec_")]
    [InlineData("secret = \"\"", "secret must hold whsec_")]
    [InlineData("secret-file = whsec_hush", "secret-file cannot be used: there is no such file")]
    [InlineData("secret = hush, secret-file = x", "cannot be set together")]
    [InlineData("headers.Host = hush", "Mq sets itself")]
    [InlineData("headers.Webhook-Id = hush", "Mq sets itself")]
    [InlineData("headers.X-Key = \"hush\\n\"", "printable ASCII")]
    [InlineData("headers { \"a b\" = hush }", "is not a header's name")]
    [InlineData("headers { a = hush, A = hush }", "given twice")]
    [InlineData("headers.authorization = hush", "Keep one of them")]
    [InlineData("forward-headers = [Host]", "forward-headers cannot have 'Host'")]
    [InlineData("forward-headers = [\"Mq-*\"]", "forward-headers cannot have 'Mq-*'")]
    [InlineData("forward-headers = [webhook-id]", "forward-headers cannot have 'webhook-id'")]
    [InlineData("forward-headers = [\"X-Key: hush\"]", "forward-headers takes only the names of headers")]
    public void A_fault_names_the_key_and_not_its_value(string keys, string expected)
    {
        var message = Assert.Throws<ConfigException>(() => Load(keys)).Message;
        Assert.Contains(expected, message);
        Assert.DoesNotContain("hush", message);
    }

    [Fact]
    public void The_drawing_shows_nothing_of_the_url() => Assert.Equal("  a [webhook]", Load("").DrawGraphs()[^1]);

    public void Dispose() => _folder.Dispose();

    private HostConfig Load(string keys) =>
        HostConfig.Load(
            _folder.Write(
                "mq.conf",
                $"mq.queues.q.consumers.a {{ type = webhook, url = \"http://ann:hush@127.0.0.1:1/hush\"\n{keys} }}"
            ),
            null
        );
}

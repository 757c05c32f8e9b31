using System.Text.Unicode;
using Mq.Formatting;

namespace Mq.Host.Consumers;

/// <summary>Prints one line for each delivery.</summary>
internal sealed class LogConsumer(string queue, TextWriter output)
{
    public void Handle(Delivery delivery)
    {
        var bytes = delivery.Message.Body.Span;
        var body = Utf8.IsValid(bytes)
            ? Terminal.Escape(delivery.Message.Text)
            : $"base64:{Convert.ToBase64String(bytes)}";
        output.WriteLine($"{Phrases.Now()} {queue}/{delivery.Consumer} {delivery.Id} {body}");
    }
}

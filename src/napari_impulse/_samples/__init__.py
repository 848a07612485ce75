"""The sample images, and how the classic ones are downloaded."""
